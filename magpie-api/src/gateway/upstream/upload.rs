//! A request's body, which passes through in constant memory.

use std::cell::Cell;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, ready};

use actix_http::Payload;
use bytes::Bytes;
use futures_util::StreamExt;
use hyper::body::{Body, Frame, SizeHint};
use tokio::time::Instant;

/// A request's body on its way to the backend.
pub(crate) enum Upload {
    /// All of it is at hand. `None` is no body, as opposed to an empty one.
    Whole(Option<Bytes>),
    Streamed {
        payload: Payload,
        /// How many bytes are still to come, if the caller has said.
        length: Option<u64>,
        progress: Rc<Progress>,
    },
}

/// How a streamed upload is doing. While it moves, the backend is not silent.
pub(crate) struct Progress {
    pub(super) moved: Cell<Instant>,
    pub(super) awaits_caller: Cell<bool>,
    pub(super) is_done: Cell<bool>,
}

impl Upload {
    /// A body that is passed on as it arrives.
    pub(crate) fn streamed(payload: Payload, length: Option<u64>) -> Self {
        let progress = Rc::new(Progress {
            moved: Cell::new(Instant::now()),
            awaits_caller: Cell::new(false),
            is_done: Cell::new(false),
        });
        Self::Streamed {
            payload,
            length,
            progress,
        }
    }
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
