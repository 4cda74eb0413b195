//! The memory that bodies may hold between them while they wait for a decision or a backend.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use actix_http::Payload;
use actix_http::header::HeaderMap;
use bytes::Bytes;

use crate::http::{BodyError, read_body};

/// What bodies may hold between them, unless one alone may be larger.
const USUAL_TOTAL: usize = 512 << 20;

pub(crate) struct BodyBudget {
    /// The most bytes that one request's body may have.
    each: usize,
    total: usize,
    held: Arc<AtomicUsize>,
}

/// A body that counts against the budget until its last user drops it.
pub(super) struct Held {
    bytes: Vec<u8>,
    reserved: usize,
    total: usize,
    held: Arc<AtomicUsize>,
}

impl BodyBudget {
    pub(crate) fn new(each: usize) -> Self {
        Self {
            each,
            total: each.max(USUAL_TOTAL),
            held: Arc::default(),
        }
    }

    /// Memory is counted as it arrives, so that merely announcing a large body takes none from others.
    pub(super) async fn read(
        &self,
        headers: &HeaderMap,
        payload: &mut Payload,
    ) -> Result<Bytes, BodyError> {
        let mut body = self.empty();
        body.bytes = read_body(headers, payload, self.each, |size| body.reserve(size)).await?;
        Ok(Bytes::from_owner(body))
    }

    pub(super) fn empty(&self) -> Held {
        Held {
            bytes: Vec::new(),
            reserved: 0,
            total: self.total,
            held: Arc::clone(&self.held),
        }
    }
}

impl Held {
    fn reserve(&mut self, size: usize) -> Result<(), BodyError> {
        self.reserved += size;
        let is_crowded = self.held.fetch_add(size, Ordering::Relaxed) + size > self.total;
        if is_crowded {
            Err(BodyError::Crowded(self.total))
        } else {
            Ok(())
        }
    }

    pub(super) fn extend(&mut self, part: &[u8]) -> Result<(), BodyError> {
        self.reserve(part.len())?;
        self.bytes.extend_from_slice(part);
        Ok(())
    }
}

impl AsRef<[u8]> for Held {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        self.held.fetch_sub(self.reserved, Ordering::Relaxed);
    }
}
