//! Identifying the caller, reading their request and judging it.

use std::sync::Arc;

use actix_http::header::{CONTENT_LENGTH, TRANSFER_ENCODING};
use actix_http::{Payload, RequestHead};
use bytes::Bytes;
use magpie_core::{Principal, ResourceId};
use magpie_services::listing::Expect;
use magpie_services::{Destination, Reading, Request};
use magpie_store::Snapshot;

use super::failure::Failure;
use super::off_thread::off_thread;
use super::shared::Shared;
use crate::auth::{Caller, Rejected, identify};
use crate::http::declared_length;
use crate::observe::{Counted, Observer};

/// A larger body is parsed off the worker's thread.
const SMALL_BODY: usize = 32 << 10;

/// A request whose caller is known.
pub(super) struct Incoming<'a> {
    pub(super) shared: &'a Arc<Shared>,
    pub(super) head: &'a RequestHead,
    /// `/SERVICE/PATH?QUERY`, as it arrived.
    pub(super) target: &'a str,
    /// What is to be judged, so far without its body.
    pub(super) request: Request<'a>,
    pub(super) caller: Caller,
}

/// A request that may pass.
pub(super) struct Passed {
    /// What it was judged by. The service as it is there must get the request.
    pub(super) snapshot: Arc<Snapshot>,
    pub(super) service: ResourceId,
    pub(super) handling: Handling,
    pub(super) body: Body,
}

/// What a request's reading asks of the proxy.
pub(super) struct Handling {
    pub(super) expect: Option<Expect>,
    /// Whether the reply may be a map or features, though a listing is expected.
    pub(super) may_get_data: bool,
    /// Whether cookies that the backend could read as parameters must be removed.
    pub(super) takes_cookies: bool,
    pub(super) added_query: Option<String>,
}

impl Handling {
    fn of(reading: &Reading<'_>) -> Self {
        Self {
            expect: reading.expects(),
            may_get_data: reading.may_get_data(),
            takes_cookies: reading.takes_cookies(),
            added_query: reading.added_query().map(str::to_owned),
        }
    }
}

/// Where a request's body is.
pub(super) enum Body {
    None,
    Read(Bytes),
    /// Still in the payload.
    Unread,
}

impl<'a> Incoming<'a> {
    /// Finds who is calling, if this node is fit to decide.
    pub(super) async fn identify(
        shared: &'a Arc<Shared>,
        head: &'a RequestHead,
        target: &'a str,
        request: Request<'a>,
    ) -> Result<Self, Failure> {
        if shared.policy.is_stale() {
            return Err(Failure::Stale);
        }
        match identify(&shared.auth, head).await {
            Ok(caller) => Ok(Self {
                shared,
                head,
                target,
                request,
                caller,
            }),
            Err(rejected) => Err(reject(shared, &request, rejected)),
        }
    }

    /// Reads the request and judges it. Its body is read only if it can change what the request means.
    pub(super) async fn judge(&self, payload: &mut Payload) -> Result<Passed, Failure> {
        let snapshot = self.shared.policy.store.snapshot();
        let destination = snapshot.site().destination(&self.request);
        let mut request = self.request;
        let mut body = Body::None;
        if has_body(self.head, payload)? {
            if destination.is_some_and(|destination| destination.interface().needs_body(&request)) {
                drop(snapshot);
                return Box::pin(self.judge_with_body(payload)).await;
            }
            request = request.with_unseen_body();
            body = Body::Unread;
        }
        let reading = Reading::new(destination, &request);
        let caller = self.caller.principal(snapshot.policy());
        let service = decide(&self.shared.observer, caller, &reading)?.root().id();
        let handling = Handling::of(&reading);
        Ok(Passed {
            snapshot,
            service,
            handling,
            body,
        })
    }

    async fn judge_with_body(&self, payload: &mut Payload) -> Result<Passed, Failure> {
        let headers = &self.head.headers;
        let request = self.request.with_headers(headers);
        let request = request.map_err(|cause| Failure::Malformed(cause.to_string().into()))?;
        let whole = WholeRequest {
            method: request.method().to_owned(),
            target: self.target.to_owned(),
            content_type: request.content_type().to_owned(),
            content_encoding: request.content_encoding().to_owned(),
            cookies: self.request.cookies().to_vec(),
            body: self.shared.body_budget.read(headers, payload).await?,
        };
        let caller = self.caller;
        if whole.body.len() <= SMALL_BODY {
            return whole.judge(self.shared, caller);
        }
        let shared = Arc::clone(self.shared);
        off_thread(move || whole.judge(&shared, caller)).await
    }
}

/// A request with its body, which another thread can take.
struct WholeRequest {
    method: String,
    target: String,
    content_type: String,
    content_encoding: String,
    cookies: Vec<u8>,
    body: Bytes,
}

impl WholeRequest {
    fn judge(self, shared: &Shared, caller: Caller) -> Result<Passed, Failure> {
        // The body may have taken long to arrive, and a revocation since then holds.
        let snapshot = shared.policy.store.snapshot();
        let request = Request::new(&self.method, &self.target)
            .with_content_type(&self.content_type)
            .with_content_encoding(&self.content_encoding)
            .with_cookies(&self.cookies)
            .with_body(&self.body);
        let reading = snapshot.site().read(&request);
        let caller = caller.principal(snapshot.policy());
        let service = decide(&shared.observer, caller, &reading)?.root().id();
        let handling = Handling::of(&reading);
        Ok(Passed {
            snapshot,
            service,
            handling,
            body: Body::Read(self.body),
        })
    }
}

/// Judges a reading, and reports the verdict. Returns where the request may go.
pub(super) fn decide<'a>(
    observer: &Observer,
    caller: Principal<'_>,
    reading: &Reading<'a>,
) -> Result<Destination<'a>, Failure> {
    let verdict = reading.judge(caller);
    let counted = match verdict.deciding() {
        Some(answer) if answer.decision.is_allowed() => Counted::Allowed,
        Some(_) => Counted::Denied,
        None => Counted::Refused,
    };
    let destination = reading.destination();
    observer.metrics.count(
        counted,
        destination.map(|destination| destination.root().id()),
    );
    if let Some(log) = &observer.decision_log {
        log.note(reading.request(), Some((caller, &verdict)));
    }
    match destination {
        Some(destination) if counted == Counted::Allowed => Ok(destination),
        _ => Err(Failure::Refused {
            is_signed_in: !caller.is_anonymous(),
            refusal: verdict.refusal().cloned(),
        }),
    }
}

/// Reports a request whose credentials did not get its caller in.
fn reject(shared: &Shared, request: &Request<'_>, rejected: Rejected) -> Failure {
    let snapshot = shared.policy.store.snapshot();
    let service = snapshot.policy().service_named(&request.service_name());
    shared
        .observer
        .metrics
        .count(Counted::Refused, service.map(|root| root.id()));
    if let Some(log) = &shared.observer.decision_log {
        log.note(request, None);
    }
    match rejected {
        Rejected::Wrong => Failure::Refused {
            is_signed_in: false,
            refusal: None,
        },
        other => Failure::Credentials(other.into()),
    }
}

/// Whether a body follows. One that a backend could frame differently than we do is refused, since its
/// tail would be a request that nobody judged.
pub(super) fn has_body(head: &RequestHead, payload: &Payload) -> Result<bool, Failure> {
    let is_chunked = head.headers.contains_key(TRANSFER_ENCODING);
    let has_body = is_chunked || declared_length(&head.headers).is_some_and(|length| length > 0);
    if is_chunked && head.headers.contains_key(CONTENT_LENGTH) {
        return Err(Failure::Malformed(
            "it has both Content-Length and Transfer-Encoding".into(),
        ));
    }
    if has_body && matches!(payload, Payload::None) {
        return Err(Failure::Malformed(
            "the end of its body is uncertain".into(),
        ));
    }
    Ok(has_body)
}
