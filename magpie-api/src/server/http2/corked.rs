//! Sending the frames that are ready at one moment together.
//!
//! h2 flushes after every frame with a body. Each flush is a TLS record and a system call, which cost more than the
//! rest of a small answer.

use std::cell::RefCell;
use std::future::poll_fn;
use std::io;
use std::pin::{Pin, pin};
use std::rc::Rc;
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, AsyncWrite, BufWriter, ReadBuf};

use crate::http::Socket;

const BUFFER_SIZE: usize = 32 << 10;

/// A socket that is only flushed by [`Corked::flushing`]. Its clones are the same socket.
#[derive(Clone)]
pub(super) struct Corked(Rc<RefCell<BufWriter<Socket>>>);

impl Corked {
    pub(super) fn new(socket: Socket) -> Self {
        Self(Rc::new(RefCell::new(BufWriter::with_capacity(
            BUFFER_SIZE,
            socket,
        ))))
    }

    /// Runs something that writes to the socket, and flushes whenever that has to wait.
    pub(super) async fn flushing<T>(&self, work: impl Future<Output = T>) -> T {
        let mut work = pin!(work);
        poll_fn(|context| {
            let polled = work.as_mut().poll(context);
            if polled.is_pending() {
                // A broken socket also fails the next read.
                _ = Pin::new(&mut *self.0.borrow_mut()).poll_flush(context);
            }
            polled
        })
        .await
    }
}

impl AsyncRead for Corked {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.0.borrow_mut()).poll_read(context, buffer)
    }
}

impl AsyncWrite for Corked {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut *self.0.borrow_mut()).poll_write(context, bytes)
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let mut socket = self.0.borrow_mut();
        ready!(Pin::new(&mut *socket).poll_flush(context))?;
        Pin::new(&mut *socket).poll_shutdown(context)
    }
}
