//! Letting a connection's requests through to the server one at a time.
//!
//! actix-http parses pipelined requests ahead, and frames each answer by the request that it parsed last. A `GET`
//! before a `HEAD` would lose its body, and the next answer would be read as that. So the server is given no byte
//! of a request until the answer to the one before has its head.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::{Buf, BytesMut};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio_util::io::poll_read_buf;

use super::turn::Turn;
use crate::http::Socket;

/// How far it reads ahead, in order to notice that the caller has left.
const MOST_HELD: usize = 16 << 10;

pub(super) struct Turnstile {
    socket: Socket,
    turn: Turn,
    /// What has been read, and must wait.
    held: BytesMut,
}

impl Turnstile {
    pub(super) fn new(socket: Socket) -> Self {
        Self {
            socket,
            turn: Turn::default(),
            held: BytesMut::new(),
        }
    }

    pub(super) fn turn(&self) -> Turn {
        self.turn.clone()
    }

    /// The socket, and what has been read from it but not passed on.
    pub(super) fn into_parts(self) -> (Socket, BytesMut) {
        (self.socket, self.held)
    }

    /// Reads ahead a little, and is ready if the caller has closed the connection.
    pub(super) fn poll_end(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        while self.held.len() < MOST_HELD {
            if ready!(poll_read_buf(
                Pin::new(&mut self.socket),
                context,
                &mut self.held
            ))? == 0
            {
                return Poll::Ready(Ok(()));
            }
        }
        Poll::Pending
    }

    /// Passes on what may pass of the held bytes. Returns whether any did.
    fn release(&mut self, buffer: &mut ReadBuf<'_>) -> bool {
        let offered = self.held.get(..buffer.remaining()).unwrap_or(&self.held);
        let count = self.turn.admit(offered);
        buffer.put_slice(offered.get(..count).unwrap_or_default());
        self.held.advance(count);
        if let Some(ending) = self.turn.take_ending() {
            self.held = ending.iter().chain(&self.held).collect();
            return self.release(buffer) || count > 0;
        }
        count > 0
    }
}

impl AsyncRead for Turnstile {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let this = self.get_mut();
        if this.held.is_empty() {
            let start = buffer.filled().len();
            ready!(Pin::new(&mut this.socket).poll_read(context, buffer))?;
            let arrived = buffer.filled().get(start..).unwrap_or_default();
            let (admitted, rest) = arrived.split_at(this.turn.admit(arrived));
            if rest.is_empty() {
                return Poll::Ready(Ok(()));
            }
            let count = admitted.len();
            this.held.extend_from_slice(rest);
            buffer.set_filled(start + count);
            if count > 0 {
                return Poll::Ready(Ok(()));
            }
        }
        if this.release(buffer) {
            return Poll::Ready(Ok(()));
        }
        let is_answering = this.turn.wait(context.waker());
        if is_answering {
            this.poll_end(context)
        } else {
            Poll::Pending
        }
    }
}

impl AsyncWrite for Turnstile {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.get_mut().socket).poll_write(context, bytes)
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.get_mut().socket).poll_write_vectored(context, parts)
    }

    fn is_write_vectored(&self) -> bool {
        self.socket.is_write_vectored()
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.get_mut().socket).poll_flush(context)
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.get_mut().socket).poll_shutdown(context)
    }
}
