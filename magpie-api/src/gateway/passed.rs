//! A request that may pass, and judging one whose body has been read.

use std::sync::Arc;

use bytes::Bytes;
use magpie_core::ResourceId;
use magpie_services::Request;
use magpie_store::Snapshot;

use super::failure::Failure;
use super::handling::Handling;
use super::judge::Incoming;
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
    method: String,
    target: String,
    content_type: String,
    content_encoding: String,
    cookies: Vec<u8>,
    amz_headers: Vec<(String, Vec<u8>)>,
    is_mediated: bool,
    pub(super) body: Bytes,
}

impl WholeRequest {
    /// So far without its body.
    pub(super) fn of(incoming: &Incoming<'_>) -> Result<Self, Failure> {
        let request = incoming.request.with_headers(&incoming.head.headers);
        let request = request.map_err(|cause| Failure::Malformed(cause.to_string().into()))?;
        let amz_headers = request.amz_headers().unwrap_or_default().iter();
        Ok(Self {
            method: request.method().to_owned(),
            target: incoming.target.to_owned(),
            content_type: request.content_type().to_owned(),
            content_encoding: request.content_encoding().to_owned(),
            cookies: incoming.request.cookies().to_vec(),
            amz_headers: amz_headers
                .map(|(name, value)| ((*name).to_owned(), value.to_vec()))
                .collect(),
            is_mediated: request.is_mediated(),
            body: Bytes::new(),
        })
    }

    pub(super) fn amz_headers(&self) -> Vec<(&str, &[u8])> {
        self.amz_headers
            .iter()
            .map(|(name, value)| (name.as_str(), value.as_slice()))
            .collect()
    }

    /// The request, which borrows what [`WholeRequest::amz_headers`] gave.
    pub(super) fn request<'a>(&'a self, amz_headers: &'a [(&str, &[u8])]) -> Request<'a> {
        let request = Request::new(&self.method, &self.target)
            .with_content_type(&self.content_type)
            .with_content_encoding(&self.content_encoding)
            .with_cookies(&self.cookies)
            .with_amz_headers(amz_headers)
            .with_body(&self.body);
        if self.is_mediated {
            request.mediated()
        } else {
            request
        }
    }

    pub(super) fn judge(self, shared: &Shared, caller: Caller) -> Result<Passed, Failure> {
        // The body may have taken long to arrive, and a revocation since then holds.
        let snapshot = shared.policy.store.snapshot();
        let amz_headers = self.amz_headers();
        let request = self.request(&amz_headers);
        let reading = snapshot.site().read(&request);
        let destination = decide(&shared.observer, caller, snapshot.policy(), &reading)?;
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
