//! `/ows/proxy`: passing an allowed request to its backend.

use std::rc::Rc;

use actix_http::body::BoxBody;
use actix_http::header::{HeaderMap, HeaderName, HeaderValue};
use actix_http::{Payload, RequestHead, StatusCode};
use bytes::Bytes;
use magpie_services::Request;
use magpie_services::listing::Expect;
use magpie_services::mediation::BackendRequest;

use super::failure::Failure;
use super::headers::{self, hops_left};
use super::judge::Incoming;
use super::off_thread::off_thread;
use super::outbound::Outbound;
use super::passage::{Hooked, Passage, run_hooks};
use super::passed::Body;
use super::upstream::{Backend, Pool};
use super::{mediation, reply, websocket};
use crate::auth::Caller;
use crate::hooks::{Matched, Message};
use crate::http::Response;
use crate::observe::Counted;

/// The request to judge, unless its method is one that is never passed on.
pub(super) fn request<'a>(head: &'a RequestHead, target: &'a str) -> Result<Request<'a>, Failure> {
    match head.method.as_str() {
        "TRACE" | "CONNECT" => Err(Failure::Method),
        method => Ok(Request::new(method, target).mediated()),
    }
}

pub(super) async fn forward(
    pool: &Pool,
    incoming: &Incoming<'_>,
    mut payload: Payload,
) -> Result<Response, Failure> {
    let is_websocket = websocket::admit(incoming)?;
    let passed = match incoming.judge(&mut payload).await {
        Ok(passed) => passed,
        Err(failure) => return mediation::answer_denied(incoming, failure),
    };
    if hops_left(incoming.head) == Some(0) {
        return Ok(Response::with_body(
            StatusCode::NO_CONTENT,
            BoxBody::new(()),
        ));
    }
    let Some(destination) = passed.snapshot.site().destination_of(passed.service) else {
        return Err(Failure::backend("the service is gone"));
    };
    let matched = incoming
        .shared
        .hooks
        .matching(destination.root(), &incoming.request);
    let passage = Passage {
        incoming,
        snapshot: &passed.snapshot,
        destination,
        handling: passed.handling,
        has_reply_hooks: matched
            .as_ref()
            .is_some_and(|it| !it.on_response.is_empty()),
    };
    // A hook for replies may be a filter, and would see none of the messages.
    let is_websocket = is_websocket && !passage.may_read_whole_reply();
    let outcome = pass_on(pool, &passage, matched, is_websocket, passed.body, payload).await;
    if let Err(failure) = &outcome {
        report(&passage, failure);
    }
    outcome
}

async fn pass_on(
    pool: &Pool,
    passage: &Passage<'_>,
    matched: Option<Matched>,
    is_websocket: bool,
    mut body: Body,
    mut payload: Payload,
) -> Result<Response, Failure> {
    let service = passage.destination.service();
    let Some(backend) = pool.backend(&service.url) else {
        return Err(Failure::backend(
            "the service's URL is not one of HTTP or HTTPS",
        ));
    };

    let mut hooked = None;
    if let Some(matched) = matched {
        let running = run_request_hooks(passage, &backend, matched, &mut body, &mut payload);
        hooked = Some(Box::pin(running).await?);
    }

    let outbound = Outbound {
        passage,
        backend: &backend,
        hooked: hooked.as_deref(),
    };
    let reply = match passage.destination.interface().mediator() {
        Some(mediator) => Box::pin(mediation::mediate(mediator, outbound, body, payload)).await?,
        None => {
            let mut head = outbound.head_as_sent(&[])?;
            if is_websocket {
                head.ask_for_websocket();
            }
            outbound.send(head, outbound.upload(body, payload)).await?
        }
    };
    if reply.head.status == StatusCode::SWITCHING_PROTOCOLS {
        return websocket::accept(passage, reply);
    }

    let waiting_hooks = hooked.filter(|hooked| !hooked.on_response.is_empty());
    let mut companion = None;
    if passage.handling.expect == Some(Expect::Listing) && reply.head.status.is_success() {
        companion = Box::pin(fetch_companion(passage, &backend)).await?;
    }
    reply::relay(passage, reply, waiting_hooks, companion).await
}

/// The second document that the listing's filter asks for, if it asks for one and the backend has it.
async fn fetch_companion(
    passage: &Passage<'_>,
    backend: &Rc<Backend>,
) -> Result<Option<Bytes>, Failure> {
    let filter = passage.destination.interface().listing_filter();
    let is_filtered = passage.destination.service().gateway.filter_listings;
    let Some(path) = filter
        .companion(&passage.incoming.request)
        .filter(|_| is_filtered)
    else {
        return Ok(None);
    };
    let outbound = Outbound {
        passage,
        backend,
        hooked: None,
    };
    let reply = outbound.fetch(BackendRequest::new(path, "*/*")).await?;
    match reply.head.status {
        StatusCode::OK => {
            let (body, reservation) = reply::read_plain(passage, reply).await?;
            Ok(Some(reservation.holding(body)))
        }
        status if status.is_server_error() => {
            Err(Failure::backend("its listing could not be had whole"))
        }
        _ => Ok(None),
    }
}

async fn run_request_hooks(
    passage: &Passage<'_>,
    backend: &Backend,
    matched: Matched,
    body: &mut Body,
    payload: &mut Payload,
) -> Result<Box<Hooked>, Failure> {
    let caller = passage.incoming.caller;
    // The hook that cannot be run may be a filter, which must never vanish in silence.
    if matched.has_unusable {
        return Err(Failure::Refused {
            is_signed_in: caller != Caller::Anonymous,
            refusal: None,
        });
    }
    if matches!(body, Body::Unread) {
        *body = Body::Read(passage.incoming.read_body(payload).await?);
    }
    let mut exchange = passage.exchange(Message {
        headers: backend_headers(passage, backend),
        body: match body {
            Body::Read(bytes) => bytes.clone(),
            Body::None | Body::Unread => Bytes::new(),
        },
    });
    off_thread(move || {
        run_hooks(&mut exchange, &matched.on_request)?;
        Ok(Box::new(Hooked {
            exchange,
            on_response: matched.on_response,
        }))
    })
    .await
}

/// The headers for the backend, in a form that hooks can change.
fn backend_headers(passage: &Passage<'_>, backend: &Backend) -> HeaderMap {
    let mut headers = HeaderMap::new();
    headers::for_backend(passage, backend, &mut |name, value| {
        if let Ok(name) = HeaderName::try_from(name)
            && let Ok(value) = HeaderValue::from_bytes(value)
        {
            headers.append(name, value);
        }
    });
    headers
}

/// Logs and counts a failure that is the backend's.
fn report(passage: &Passage<'_>, failure: &Failure) {
    let (counted, cause) = match failure {
        Failure::Backend(cause) => (Counted::BackendFailed, cause.as_str()),
        Failure::Timeout => (Counted::BackendTimedOut, "it stayed silent for too long"),
        _ => return,
    };
    let root = passage.destination.root();
    tracing::warn!(service = ?root.name(), "no answer from the service: {cause}");
    passage
        .incoming
        .shared
        .observer
        .metrics
        .count(counted, Some(root.id()));
}
