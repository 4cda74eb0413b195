//! Letting a mediator make its answer, and fetching what it asks for.
//!
//! The mediator's work is a future that waits for nothing but us. We poll it by hand, so that a step with much to
//! parse can run off the worker's thread.

use std::future::poll_fn;
use std::rc::Rc;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Instant;

use actix_http::ResponseHead;
use actix_http::header::{CONTENT_TYPE, HeaderMap, HeaderValue, LOCATION};
use magpie_core::ResourceId;
use magpie_services::listing::ListingContext;
use magpie_services::mediation::{self, BackendRequest, Errand, MediationError, Pending, Proxy};
use parking_lot::Mutex;

use super::{for_mediator, status_of};
use crate::gateway::failure::Failure;
use crate::gateway::off_thread::off_thread;
use crate::gateway::outbound::Outbound;
use crate::gateway::passed::{Body, WholeRequest};
use crate::gateway::shared::Shared;
use crate::gateway::upstream::{Download, Reply};
use crate::gateway::{reply, signature};

/// Parsing this much takes about a millisecond, for which a worker's other requests can wait.
const LARGEST_ON_WORKER: usize = 512 << 10;

pub(super) async fn compose(outbound: Outbound<'_>, body: Body) -> Result<Reply, Failure> {
    let incoming = outbound.passage.incoming;
    let mut request = WholeRequest::of(incoming)?;
    if let Body::Read(bytes) = body {
        request.body = bytes;
    }
    let mut to_parse = request.body.len();
    let desk = Arc::new(Desk::new(outbound));
    let mut work = start(outbound, request, Arc::clone(&desk));
    let mut kept_headers = HeaderMap::new();
    // The last page is held until the next has come.
    let mut _page_reservation = None;
    let answer = loop {
        let outcome;
        (work, outcome) = if to_parse <= LARGEST_ON_WORKER {
            step(work)
        } else {
            off_thread(move || Ok(step(work))).await?
        };
        if let Poll::Ready(answer) = outcome {
            break answer?;
        }
        let request = desk.request.lock().take();
        let request = request.ok_or_else(|| Failure::backend("the gateway failed"))?;
        let mut reply = outbound.fetch(request).await?;
        signature::check_reply(outbound, &mut reply).await?;
        kept_headers = about_service(&reply.head.headers);
        let mut page = for_mediator(&reply.head, Vec::new());
        let reservation;
        (page.body, reservation) = reply::read_plain(outbound.passage, reply).await?;
        _page_reservation = Some(reservation);
        to_parse = page.body.len();
        *desk.reply.lock() = Some(page);
    };

    let mut head = ResponseHead::new(status_of(answer.status));
    head.headers = kept_headers;
    for (name, value) in [
        (CONTENT_TYPE, Some(answer.content_type)),
        (LOCATION, answer.location),
    ] {
        if let Some(value) = value.and_then(|text| HeaderValue::try_from(text).ok()) {
            head.headers.insert(name, value);
        }
    }
    reply::forbid_keeping(&mut head.headers);
    let mut reservation = incoming
        .shared
        .budgets
        .for_reply(incoming.caller)
        .reservation();
    reservation.grow(answer.body.len())?;
    let download = Download::whole(
        reservation.holding(answer.body),
        Rc::clone(outbound.backend),
    );
    Ok(Reply { head, download })
}

type Work = Pending<'static, mediation::Reply>;

fn start(outbound: Outbound<'_>, request: WholeRequest, desk: Arc<Desk>) -> Work {
    let passage = outbound.passage;
    let snapshot = Arc::clone(passage.snapshot);
    let public_url = passage.public_url();
    let caller = passage.incoming.caller;
    Box::pin(async move {
        let gone = || MediationError::Backend("the service is gone".to_owned());
        let destination = snapshot
            .site()
            .destination_of(desk.service)
            .ok_or_else(gone)?;
        let mediator = destination.interface().mediator().ok_or_else(gone)?;
        let amz_headers = request.amz_headers();
        let context = ListingContext::new(destination, request.request(&amz_headers), &public_url);
        mediator
            .compose(Errand::new(
                context,
                caller.principal(snapshot.policy()),
                &*desk,
            ))
            .await
    })
}

fn step(mut work: Work) -> (Work, Poll<Result<mediation::Reply, MediationError>>) {
    let outcome = work.as_mut().poll(&mut Context::from_waker(Waker::noop()));
    (work, outcome)
}

/// The headers that say nothing of what a page holds. Others may count it, or link to the next.
fn about_service(headers: &HeaderMap) -> HeaderMap {
    let mut kept = headers.clone();
    kept.retain(|name, _| {
        let name = name.as_str();
        name.starts_with("access-control-")
            || matches!(
                name,
                "vary" | "content-language" | "content-crs" | "retry-after"
            )
    });
    kept
}

/// Where the mediator leaves a request, and finds its reply.
struct Desk {
    shared: Arc<Shared>,
    service: ResourceId,
    /// The service and the caller, to which cursors are bound.
    owner: String,
    /// The service's URL, unless the backend may answer each caller differently.
    same_for_all: Option<String>,
    started: Instant,
    request: Mutex<Option<BackendRequest>>,
    reply: Mutex<Option<mediation::Reply>>,
}

impl Desk {
    fn new(outbound: Outbound<'_>) -> Self {
        let passage = outbound.passage;
        let service = passage.destination.service();
        let id = passage.destination.root().id();
        let user = passage
            .incoming
            .caller
            .principal(passage.snapshot.policy())
            .user();
        let may_know_caller = outbound.hooked.is_some()
            || service.gateway.identity_headers
            || service.gateway.backend_authorization
            || passage.forwards_session();
        Self {
            shared: Arc::clone(passage.incoming.shared),
            service: id,
            owner: format!("{id} {:?} ", user.map(|user| user.id.get())),
            same_for_all: (!may_know_caller).then(|| service.url.clone()),
            started: Instant::now(),
            request: Mutex::default(),
            reply: Mutex::default(),
        }
    }
}

impl Proxy for Desk {
    fn fetch(&self, request: BackendRequest) -> Pending<'_, mediation::Reply> {
        *self.request.lock() = Some(request);
        Box::pin(poll_fn(|_| {
            self.reply
                .lock()
                .take()
                .map_or(Poll::Pending, |reply| Poll::Ready(Ok(reply)))
        }))
    }

    fn seal(&self, bound_to: &[u8], plain: &[u8]) -> Result<String, MediationError> {
        let sealed = self
            .shared
            .cursors
            .seal(&[self.owner.as_bytes(), bound_to].concat(), plain);
        sealed.ok_or_else(|| {
            MediationError::Backend("the gateway could not make a cursor".to_owned())
        })
    }

    fn unseal(&self, bound_to: &[u8], sealed: &str) -> Option<Vec<u8>> {
        self.shared
            .cursors
            .unseal(&[self.owner.as_bytes(), bound_to].concat(), sealed)
    }

    fn recall(&self) -> Option<Arc<[String]>> {
        self.shared
            .recollections
            .recall(self.service, self.same_for_all.as_deref()?)
    }

    fn remember(&self, names: Arc<[String]>) {
        if let Some(url) = &self.same_for_all {
            self.shared
                .recollections
                .remember(self.service, url, self.started, names);
        }
    }
}
