//! Sending a request, whose body passes through in constant memory.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use actix_http::Payload;
use bytes::buf::Chain;
use bytes::{Buf, Bytes};
use futures_util::StreamExt;
use tokio::io::AsyncWrite;
use tokio_util::io::poll_write_buf;

use crate::http::{BodyError, Socket};

/// A request's body.
pub(crate) enum Upload {
    /// All of it is at hand. `None` is no body, as opposed to an empty one.
    Whole(Option<Bytes>),
    /// It is passed on as it arrives.
    Streamed {
        payload: Payload,
        /// How many bytes are still to come, if the caller has said.
        length: Option<u64>,
    },
}

/// A request on its way to the backend.
pub(super) struct Sending {
    /// The head or a chunk's first line, and a part of the body.
    unsent: Chain<Bytes, Bytes>,
    /// What the caller has still to send.
    rest: Option<Box<Rest>>,
    pub(super) progress: Progress,
    /// Whether anything has been sent since this was last cleared.
    pub(super) has_moved: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Progress {
    AwaitsBackend,
    AwaitsCaller,
    Done,
    /// The backend takes no more. It may have answered all the same.
    Refused,
}

struct Rest {
    payload: Payload,
    length: Option<u64>,
    /// What ends the chunk that was sent last.
    separator: &'static str,
}

impl Sending {
    pub(super) fn new(head: Bytes, upload: Upload) -> Self {
        let (body, rest) = match upload {
            Upload::Whole(bytes) => (bytes.unwrap_or_default(), None),
            Upload::Streamed { payload, length } => {
                let rest = Rest {
                    payload,
                    length,
                    separator: "",
                };
                (Bytes::new(), Some(Box::new(rest)))
            }
        };
        Self {
            unsent: head.chain(body),
            rest,
            progress: Progress::AwaitsBackend,
            has_moved: false,
        }
    }

    /// Sends all that it can. Ready once there is no more to send, or the caller's body has broken off.
    pub(super) fn poll(
        &mut self,
        socket: &mut Socket,
        context: &mut Context<'_>,
    ) -> Poll<Result<(), BodyError>> {
        while !matches!(self.progress, Progress::Done | Progress::Refused) {
            self.progress = Progress::AwaitsBackend;
            if ready!(self.poll_write(socket, context)).is_err() {
                self.progress = Progress::Refused;
            } else if self.rest.is_none() {
                self.progress = Progress::Done;
            } else {
                self.progress = Progress::AwaitsCaller;
                ready!(self.poll_caller(context))?;
            }
        }
        Poll::Ready(Ok(()))
    }

    fn poll_write(
        &mut self,
        socket: &mut Socket,
        context: &mut Context<'_>,
    ) -> Poll<std::io::Result<()>> {
        while self.unsent.has_remaining() {
            if ready!(poll_write_buf(
                Pin::new(&mut *socket),
                context,
                &mut self.unsent
            ))? == 0
            {
                return Poll::Ready(Err(std::io::ErrorKind::WriteZero.into()));
            }
            self.has_moved = true;
        }
        // A body that was read whole counts against its caller's budget until it is dropped.
        *self.unsent.last_mut() = Bytes::new();
        Pin::new(socket).poll_flush(context)
    }

    /// Frames the next part. Nothing beyond the declared length is sent, since the backend would take it for
    /// another request.
    fn poll_caller(&mut self, context: &mut Context<'_>) -> Poll<Result<(), BodyError>> {
        let Some(rest) = &mut self.rest else {
            return Poll::Ready(Ok(()));
        };
        let part = ready!(rest.payload.poll_next_unpin(context)).transpose()?;
        match (part, &mut rest.length) {
            (Some(part), Some(left)) => {
                *left = left
                    .checked_sub(part.len() as u64)
                    .ok_or(BodyError::Broken)?;
                self.unsent = Bytes::new().chain(part);
                if *left == 0 {
                    self.rest = None;
                }
            }
            (None, Some(_)) => return Poll::Ready(Err(BodyError::Broken)),
            // An empty chunk would end the body.
            (Some(part), None) if part.is_empty() => {}
            (Some(part), None) => {
                let line = format!("{}{:x}\r\n", rest.separator, part.len());
                rest.separator = "\r\n";
                self.unsent = Bytes::from(line).chain(part);
            }
            (None, None) => {
                let end = format!("{}0\r\n\r\n", rest.separator);
                self.unsent = Bytes::from(end).chain(Bytes::new());
                self.rest = None;
            }
        }
        Poll::Ready(Ok(()))
    }
}
