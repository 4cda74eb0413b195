//! Bodies that pass through in constant memory, in each direction.

use std::cell::Cell;
use std::io;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use actix_http::Payload;
use actix_http::body::{BodySize, MessageBody};
use bytes::Bytes;
use futures_util::StreamExt;
use hyper::body::{Body, Frame, Incoming, SizeHint};
use tokio::time::{Instant, Sleep};

use super::pool::{Backend, Connection};

/// A request's body on its way to the backend.
pub(super) enum Upload {
    Whole(Option<Bytes>),
    Streamed {
        payload: Payload,
        length: Option<u64>,
        progress: Rc<Progress>,
    },
}

/// How a streamed upload is doing. While it moves, the backend is not silent.
pub(super) struct Progress {
    pub(super) moved: Cell<Instant>,
    pub(super) awaits_caller: Cell<bool>,
    pub(super) is_done: Cell<bool>,
}

impl Body for Upload {
    type Data = Bytes;
    type Error = actix_http::error::PayloadError;

    fn poll_frame(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Self::Error>>> {
        let part = match self.get_mut() {
            Self::Whole(bytes) => bytes.take().map(Ok),
            Self::Streamed {
                payload,
                length,
                progress,
            } => {
                let polled = payload.poll_next_unpin(context);
                progress.awaits_caller.set(polled.is_pending());
                let part = ready!(polled);
                if let (Some(left), Some(Ok(bytes))) = (length.as_mut(), &part) {
                    *left = left.saturating_sub(bytes.len() as u64);
                }
                progress.moved.set(Instant::now());
                progress.is_done.set(part.is_none() || *length == Some(0));
                part
            }
        };
        Poll::Ready(part.map(|part| part.map(Frame::data)))
    }

    fn is_end_stream(&self) -> bool {
        matches!(self, Self::Whole(None))
    }

    fn size_hint(&self) -> SizeHint {
        match self {
            Self::Whole(bytes) => {
                SizeHint::with_exact(bytes.as_ref().map_or(0, |bytes| bytes.len() as u64))
            }
            Self::Streamed { length, .. } => length.map(SizeHint::with_exact).unwrap_or_default(),
        }
    }
}

/// A backend's body on its way to the caller. If it fails, the caller's connection is cut, so that a part cannot be
/// taken for the whole.
pub(super) struct Download {
    pub(super) body: Incoming,
    pub(super) size: BodySize,
    pub(super) patience: Duration,
    pub(super) backend: Rc<Backend>,
    /// Goes back to the pool if both bodies reach their end.
    pub(super) connection: Option<Connection>,
    pub(super) upload: Option<Rc<Progress>>,
    /// Runs while the backend is silent.
    pub(super) timer: Option<Pin<Box<Sleep>>>,
    pub(super) is_waiting: bool,
    /// What was read in order to look at it, and is still to be passed on.
    pub(super) ahead: Option<Bytes>,
}

impl Download {
    pub(super) fn poll_part(
        &mut self,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Bytes>>> {
        if let Some(bytes) = self.ahead.take() {
            return Poll::Ready(Some(Ok(bytes)));
        }
        while let Poll::Ready(frame) = Pin::new(&mut self.body).poll_frame(context) {
            self.is_waiting = false;
            match frame.map(|frame| frame.map(Frame::into_data)) {
                Some(Ok(Ok(bytes))) if !bytes.is_empty() => return Poll::Ready(Some(Ok(bytes))),
                Some(Ok(_)) => {}
                Some(Err(error)) => {
                    return Poll::Ready(Some(Err(self.fail(io::Error::other(error)))));
                }
                None => {
                    self.release();
                    return Poll::Ready(None);
                }
            }
        }
        let timer = self
            .timer
            .get_or_insert_with(|| Box::pin(tokio::time::sleep(self.patience)));
        if !std::mem::replace(&mut self.is_waiting, true) {
            timer.as_mut().reset(Instant::now() + self.patience);
        }
        ready!(timer.as_mut().poll(context));
        Poll::Ready(Some(Err(self.fail(io::ErrorKind::TimedOut.into()))))
    }

    fn fail(&mut self, error: io::Error) -> io::Error {
        self.connection = None;
        tracing::warn!(
            backend = self.backend.host.to_str().ok(),
            "the reply broke off: {error}"
        );
        error
    }

    fn release(&mut self) {
        if let Some(connection) = self
            .connection
            .take()
            .filter(|_| self.upload.as_ref().is_none_or(|it| it.is_done.get()))
        {
            self.backend.keep(connection);
        }
    }
}

impl MessageBody for Download {
    type Error = io::Error;

    fn size(&self) -> BodySize {
        self.size
    }

    fn poll_next(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Bytes>>> {
        self.get_mut().poll_part(context)
    }
}

impl Drop for Download {
    fn drop(&mut self) {
        if self.body.is_end_stream() {
            self.release();
        }
    }
}
