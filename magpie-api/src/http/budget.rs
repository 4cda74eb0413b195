//! The memory that bodies may hold between them.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use actix_http::Payload;
use actix_http::header::HeaderMap;
use bytes::Bytes;

use super::body::{BodyError, read_body};

/// A body of this size takes no more memory than its connection does. It is never counted, so that large
/// bodies cannot crowd ordinary ones out.
pub(crate) const SMALL_BODY: usize = 32 << 10;

/// A limit on what the bodies of some kind of caller hold at once. It may be a share of a larger one.
#[derive(Clone)]
pub(crate) struct Budget(Vec<Arc<Limit>>);

struct Limit {
    most: usize,
    held: AtomicUsize,
}

impl Budget {
    pub(crate) fn new(most: usize) -> Self {
        Self(Vec::new()).share(most)
    }

    /// A smaller budget, whose bodies count against this one too.
    pub(crate) fn share(&self, most: usize) -> Self {
        let mut limits = self.0.clone();
        limits.push(Arc::new(Limit {
            most,
            held: AtomicUsize::new(0),
        }));
        Self(limits)
    }

    /// Reads a body of at most `largest` bytes. Memory is counted as it arrives, so that merely announcing
    /// a large body takes none from others.
    pub(crate) async fn read(
        &self,
        headers: &HeaderMap,
        payload: &mut Payload,
        largest: usize,
    ) -> Result<Bytes, BodyError> {
        let mut reservation = self.reservation();
        let bytes = read_body(headers, payload, largest, |size| reservation.grow(size)).await?;
        Ok(reservation.holding(bytes))
    }

    pub(crate) fn reservation(&self) -> Reservation {
        Reservation {
            budget: self.clone(),
            size: 0,
        }
    }
}

/// The memory of one body, which is given back when this is dropped.
pub(crate) struct Reservation {
    budget: Budget,
    size: usize,
}

impl Reservation {
    /// Counts `more` bytes, unless there is no room for them.
    pub(crate) fn grow(&mut self, more: usize) -> Result<(), BodyError> {
        let counted_before = self.counted();
        self.size += more;
        let added = self.counted() - counted_before;
        let mut outcome = Ok(());
        // Every limit is charged even after one has failed, since all are refunded on drop.
        for limit in &self.budget.0 {
            let held = limit.held.fetch_add(added, Ordering::Relaxed) + added;
            if added > 0 && held > limit.most {
                outcome = Err(BodyError::Crowded(limit.most));
            }
        }
        outcome
    }

    /// Bytes that keep the reservation until their last user drops them.
    pub(crate) fn holding(self, bytes: impl AsRef<[u8]> + Send + 'static) -> Bytes {
        Bytes::from_owner(Held {
            bytes,
            _reservation: self,
        })
    }

    fn counted(&self) -> usize {
        if self.size > SMALL_BODY { self.size } else { 0 }
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        for limit in &self.budget.0 {
            limit.held.fetch_sub(self.counted(), Ordering::Relaxed);
        }
    }
}

struct Held<T> {
    bytes: T,
    _reservation: Reservation,
}

impl<T: AsRef<[u8]>> AsRef<[u8]> for Held<T> {
    fn as_ref(&self) -> &[u8] {
        self.bytes.as_ref()
    }
}
