//! Letting go of a reply whose caller has stopped reading it.
//!
//! The server asks a body for more only when the caller's connection has room, and has no time limit of its
//! own on that. So a task watches each large body, and drops it, with the backend's connection or the memory
//! that it holds.

use std::cell::RefCell;
use std::io;
use std::pin::Pin;
use std::rc::{Rc, Weak};
use std::task::{Context, Poll};
use std::time::Duration;

use actix_http::body::{BodySize, BoxBody, MessageBody};
use bytes::Bytes;
use tokio::task::JoinHandle;
use tokio::time::Instant;

use crate::http::ALWAYS_TAKEN;

/// A larger part is handed over in copies of this size, since the server keeps each until it has been sent.
pub(super) const PIECE: usize = 256 << 10;
/// The server copies a body without a length into a buffer, which it makes afresh whenever that has grown beyond
/// 128 KiB. Two pieces of this size, with their framing, just fit, and go out in one write.
const CHUNK: usize = ALWAYS_TAKEN - 32;

/// The body, which is dropped if the caller takes nothing of it for as long as `patience`.
pub(super) fn impatient(body: impl MessageBody + 'static, patience: Duration) -> BoxBody {
    let size = body.size();
    // The server takes a small body whole, so it needs no watching.
    let is_small = match size {
        BodySize::None => true,
        BodySize::Sized(length) => length <= ALWAYS_TAKEN as u64,
        BodySize::Stream => false,
    };
    if is_small {
        return body.boxed();
    }
    let held = Held {
        body: body.boxed(),
        rest: Bytes::new(),
        is_large: false,
        offered: None,
    };
    BoxBody::new(Impatient {
        held: Rc::new(RefCell::new(Some(held))),
        size,
        patience,
        taken: 0,
        watcher: None,
    })
}

struct Impatient {
    /// `None` once the watcher has dropped it.
    held: Rc<RefCell<Option<Held>>>,
    size: BodySize,
    patience: Duration,
    taken: usize,
    watcher: Option<JoinHandle<()>>,
}

struct Held {
    body: BoxBody,
    /// What is left of the last part.
    rest: Bytes,
    /// Whether that part was larger than a piece.
    is_large: bool,
    /// Since when the caller has had more to take. `None` while it is the backend that is waited for.
    offered: Option<Instant>,
}

impl Held {
    fn poll_piece(&mut self, context: &mut Context<'_>) -> Poll<Option<io::Result<Bytes>>> {
        self.offered = None;
        if self.rest.is_empty() {
            match std::task::ready!(Pin::new(&mut self.body).poll_next(context)) {
                Some(Ok(part)) => self.rest = part,
                Some(Err(error)) => {
                    return Poll::Ready(Some(Err(io::Error::other(error.to_string()))));
                }
                None => return Poll::Ready(None),
            }
            self.is_large = self.rest.len() > PIECE;
        }
        self.offered = Some(Instant::now());
        let longest = match self.body.size() {
            BodySize::Stream => CHUNK,
            _ => PIECE,
        };
        let mut piece = self.rest.split_to(self.rest.len().min(longest));
        if self.is_large {
            piece = Bytes::copy_from_slice(&piece);
        }
        Poll::Ready(Some(Ok(piece)))
    }
}

impl MessageBody for Impatient {
    type Error = io::Error;

    fn size(&self) -> BodySize {
        self.size
    }

    fn poll_next(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Bytes>>> {
        let this = self.get_mut();
        let polled = match this.held.borrow_mut().as_mut() {
            Some(held) => held.poll_piece(context),
            // The error cuts the caller's connection, so that the part cannot pass for the whole.
            None => return Poll::Ready(Some(Err(io::ErrorKind::TimedOut.into()))),
        };
        if this.watcher.is_none()
            && let Poll::Ready(Some(Ok(piece))) = &polled
        {
            this.taken += piece.len();
            if this.taken > ALWAYS_TAKEN {
                let watching = watch(Rc::downgrade(&this.held), this.patience);
                this.watcher = Some(tokio::task::spawn_local(watching));
            }
        }
        polled
    }
}

impl Drop for Impatient {
    fn drop(&mut self) {
        if let Some(watcher) = &self.watcher {
            watcher.abort();
        }
    }
}

async fn watch(watched: Weak<RefCell<Option<Held>>>, patience: Duration) {
    let mut deadline = Instant::now() + patience;
    loop {
        tokio::time::sleep_until(deadline).await;
        let Some(held) = watched.upgrade() else {
            return;
        };
        let now = Instant::now();
        let offered = held.borrow().as_ref().and_then(|held| held.offered);
        deadline = offered.unwrap_or(now) + patience;
        if deadline <= now {
            tracing::info!("a reply was given up, since its caller had stopped reading");
            held.take();
            return;
        }
    }
}
