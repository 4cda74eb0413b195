//! A request that may pass, and judging one whose body has been read.

use std::sync::Arc;

use bytes::Bytes;
use magpie_core::ResourceId;
use magpie_services::Request;
use magpie_store::Snapshot;

use super::failure::Failure;
use super::handling::Handling;
use super::shared::Shared;
use super::verdict::decide;
use crate::auth::Caller;

/// A request that may pass.
pub(super) struct Passed {
    /// What it was judged by. The service as it is there must get the request.
    pub(super) snapshot: Arc<Snapshot>,
    pub(super) service: ResourceId,
    pub(super) handling: Handling,
    pub(super) body: Body,
}

/// Where a request's body is.
pub(super) enum Body {
    None,
    Read(Bytes),
    /// Still in the payload.
    Unread,
}

/// A request with its body, which another thread can take.
pub(super) struct WholeRequest {
    pub(super) method: String,
    pub(super) target: String,
    pub(super) content_type: String,
    pub(super) content_encoding: String,
    pub(super) cookies: Vec<u8>,
    pub(super) body: Bytes,
}

impl WholeRequest {
    pub(super) fn judge(self, shared: &Shared, caller: Caller) -> Result<Passed, Failure> {
        // The body may have taken long to arrive, and a revocation since then holds.
        let snapshot = shared.policy.store.snapshot();
        let request = Request::new(&self.method, &self.target)
            .with_content_type(&self.content_type)
            .with_content_encoding(&self.content_encoding)
            .with_cookies(&self.cookies)
            .with_body(&self.body);
        let reading = snapshot.site().read(&request);
        let caller = caller.principal(snapshot.policy());
        let destination = decide(&shared.observer, caller, &reading)?;
        let service = destination.root().id();
        let handling = Handling::of(&reading, destination);
        Ok(Passed {
            snapshot,
            service,
            handling,
            body: Body::Read(self.body),
        })
    }
}
