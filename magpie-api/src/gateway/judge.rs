//! From an HTTP request to a verdict.

use std::sync::Arc;

use actix_http::header::{CONTENT_LENGTH, TRANSFER_ENCODING};
use actix_http::{Payload, RequestHead};
use bytes::Bytes;
use magpie_services::listing::Expect;
use magpie_services::{Request, Site, Verdict};
use magpie_store::Snapshot;

use super::Failure;
use super::shared::Shared;
use crate::auth::{Caller, Rejected, identify};
use crate::http::declared_length;
use crate::observe::Counted;

/// A larger body is parsed off the worker's thread.
const SMALL_BODY: usize = 32 << 10;

/// A request that may pass.
pub(super) struct Passed {
    pub(super) body: Body,
    /// What it was judged by. The same service must get the request.
    pub(super) snapshot: Arc<Snapshot>,
    pub(super) expect: Option<Expect>,
}

pub(super) enum Body {
    None,
    Read(Bytes),
    /// Still in the payload.
    Unread,
}

/// Who is calling, if this node is fit to decide.
pub(super) async fn admit(
    shared: &Arc<Shared>,
    head: &RequestHead,
    request: &Request<'_>,
) -> Result<Caller, Failure> {
    if shared.policy.is_stale() {
        return Err(Failure::Stale);
    }
    let outcome = identify(&shared.auth, head).await;
    if outcome.is_err() {
        let service = shared.policy.store.with_snapshot(|it| {
            it.site()
                .service_for(request)
                .map(|(service, _)| service.id())
        });
        shared.observer.metrics.count(Counted::Refused, service);
        shared
            .observer
            .decision_log
            .iter()
            .for_each(|log| log.note(request, None));
    }
    outcome.map_err(|rejected| match rejected {
        Rejected::Wrong => Failure::Refused {
            is_signed_in: false,
            refusal: None,
        },
        other => Failure::Credentials(other.into()),
    })
}

pub(super) async fn verify(
    shared: &Arc<Shared>,
    head: &RequestHead,
    target: &str,
    payload: &mut Payload,
) -> Result<Caller, Failure> {
    let caller = admit(shared, head, &Request::new(head.method.as_str(), target)).await?;
    if has_body(head, payload)? {
        return Box::pin(judge(shared, caller, head, target, payload))
            .await
            .map(|_| caller);
    }
    shared
        .policy
        .store
        .with_snapshot(|snapshot| {
            decide(
                shared,
                snapshot.site(),
                caller,
                &Request::new(head.method.as_str(), target),
            )
        })
        .map(|_| caller)
}

pub(super) async fn judge(
    shared: &Arc<Shared>,
    caller: Caller,
    head: &RequestHead,
    target: &str,
    payload: &mut Payload,
) -> Result<Passed, Failure> {
    let (request, snapshot, has_body) = (
        Request::new(head.method.as_str(), target),
        shared.policy.store.snapshot(),
        has_body(head, payload)?,
    );
    if !has_body || !snapshot.site().needs_body(&request) {
        let (request, body) = if has_body {
            (request.with_unseen_body(), Body::Unread)
        } else {
            (request, Body::None)
        };
        let verdict = decide(shared, snapshot.site(), caller, &request)?;
        return Ok(Passed {
            body,
            expect: snapshot.site().expects(&request, &verdict),
            snapshot,
        });
    }
    drop(snapshot);
    let request = request
        .with_headers(&head.headers)
        .map_err(|cause| Failure::Malformed(cause.to_string().into()))?;
    let texts = [
        request.method(),
        target,
        request.content_type(),
        request.content_encoding(),
    ]
    .map(str::to_owned);
    let body = Box::pin(shared.body_budget.read(&head.headers, payload))
        .await
        .map_err(Failure::Body)?;
    // Reading may have taken long, and a revocation since then holds.
    let (snapshot, is_small) = (shared.policy.store.snapshot(), body.len() <= SMALL_BODY);
    let shared = Arc::clone(shared);
    let work = move || {
        let [method, target, content_type, encoding] = &texts;
        let request = Request::new(method, target)
            .with_content_type(content_type)
            .with_content_encoding(encoding);
        let verdict = decide(&shared, snapshot.site(), caller, &request.with_body(&body))?;
        Ok(Passed {
            body: Body::Read(body),
            expect: snapshot.site().expects(&request, &verdict),
            snapshot,
        })
    };
    if is_small {
        work()
    } else {
        super::rewriting::off_thread(work).await
    }
}

pub(super) fn decide(
    shared: &Shared,
    site: &Site,
    caller: Caller,
    request: &Request<'_>,
) -> Result<Verdict, Failure> {
    let principal = caller.principal(site.policy());
    let verdict = site.authorize(principal, request);
    let counted = match verdict.deciding() {
        Some(answer) if answer.decision.is_allowed() => Counted::Allowed,
        Some(_) => Counted::Denied,
        None => Counted::Refused,
    };
    shared.observer.metrics.count(
        counted,
        site.service_for(request).map(|(service, _)| service.id()),
    );
    shared
        .observer
        .decision_log
        .iter()
        .for_each(|log| log.note(request, Some((principal, &verdict))));
    if counted == Counted::Allowed {
        return Ok(verdict);
    }
    Err(Failure::Refused {
        is_signed_in: !principal.is_anonymous(),
        refusal: verdict.refusal().cloned(),
    })
}

fn has_body(head: &RequestHead, payload: &Payload) -> Result<bool, Failure> {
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
