//! A reply's body, which passes through in constant memory.

use std::io;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use actix_http::body::{BodySize, MessageBody};
use bytes::Bytes;
use hyper::body::{Body, Incoming};
use tokio::time::{Instant, Sleep};

use super::backend::{Backend, Connection};
use super::upload::Progress;

/// A backend's body on its way to the caller. If it fails, the caller's connection is cut, so that a
/// part cannot be taken for the whole.
pub(crate) struct Download {
    body: Incoming,
    pub(crate) size: BodySize,
    /// What was read in order to look at it, and is still to be passed on.
    pub(crate) ahead: Option<Bytes>,
    loan: Loan,
    /// How long the backend may stay silent.
    patience: Duration,
    /// Made at the first wait, which a small reply never has.
    timer: Option<Pin<Box<Sleep>>>,
    is_waiting: bool,
}

/// A connection that goes back to its backend's pool if both bodies reach their end.
pub(super) struct Loan {
    pub(super) backend: Rc<Backend>,
    pub(super) connection: Option<Connection>,
    pub(super) upload: Option<Rc<Progress>>,
}

impl Loan {
    fn give_back(&mut self) {
        let is_upload_done = self
            .upload
            .as_ref()
            .is_none_or(|upload| upload.is_done.get());
        if let Some(connection) = self.connection.take()
            && is_upload_done
        {
            self.backend.keep(connection);
        }
    }
}

impl Download {
    pub(super) fn new(body: Incoming, size: BodySize, loan: Loan, patience: Duration) -> Self {
        Self {
            body,
            size,
            ahead: None,
            loan,
            patience,
            timer: None,
            is_waiting: false,
        }
    }

    /// The next part that is not empty, or `None` at the end.
    pub(crate) fn poll_part(
        &mut self,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Bytes>>> {
        if let Some(bytes) = self.ahead.take() {
            return Poll::Ready(Some(Ok(bytes)));
        }
        while let Poll::Ready(frame) = Pin::new(&mut self.body).poll_frame(context) {
            self.is_waiting = false;
            match frame {
                // A frame that is not data holds trailers, which are not passed on.
                Some(Ok(frame)) => {
                    if let Ok(bytes) = frame.into_data()
                        && !bytes.is_empty()
                    {
                        return Poll::Ready(Some(Ok(bytes)));
                    }
                }
                Some(Err(error)) => return self.fail(io::Error::other(error)),
                None => {
                    self.loan.give_back();
                    return Poll::Ready(None);
                }
            }
        }
        ready!(self.poll_patience(context));
        self.fail(io::ErrorKind::TimedOut.into())
    }

    /// Ready once the backend has been silent for too long.
    fn poll_patience(&mut self, context: &mut Context<'_>) -> Poll<()> {
        let timer = self
            .timer
            .get_or_insert_with(|| Box::pin(tokio::time::sleep(self.patience)));
        if !self.is_waiting {
            self.is_waiting = true;
            timer.as_mut().reset(Instant::now() + self.patience);
        }
        timer.as_mut().poll(context)
    }

    fn fail(&mut self, error: io::Error) -> Poll<Option<io::Result<Bytes>>> {
        self.loan.connection = None;
        tracing::warn!(
            backend = self.loan.backend.host(),
            "the reply broke off: {error}"
        );
        Poll::Ready(Some(Err(error)))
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
        // A body that is empty, or the answer to a HEAD, may never be polled.
        if self.body.is_end_stream() {
            self.loan.give_back();
        }
    }
}
