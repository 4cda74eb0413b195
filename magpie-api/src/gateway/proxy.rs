//! Passing an allowed request to its backend.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use actix_http::body::BoxBody;
use actix_http::{Payload, RequestHead, StatusCode};
use bytes::Bytes;
use hyper::header::{AUTHORIZATION, HOST};
use hyper::http::request::Parts;
use hyper::{HeaderMap, Method};
use magpie_core::{Resource, Service};
use magpie_services::Request;
use magpie_services::listing::Expect;
use magpie_store::Snapshot;
use tokio::time::Instant;

use super::headers::{Forwarding, hops_left};
use super::judge::{Body, Passed, admit, judge};
use super::pool::Backend;
use super::rewriting::{self, off_thread};
use super::stream::{Progress, Upload};
use super::{Failure, Gateway, send};
use crate::Hook;
use crate::auth::Caller;
use crate::hooks::{Exchange, Matched, Message};
use crate::http::{Response, declared_length};

/// An allowed request, on its way through.
pub(super) struct Passage<'a> {
    pub(super) forwarding: Forwarding<'a>,
    pub(super) caller: Caller,
    target: &'a str,
    pub(super) request: Request<'a>,
    /// What it was judged by.
    pub(super) snapshot: &'a Arc<Snapshot>,
    pub(super) root: Resource<'a>,
    pub(super) service: &'a Service,
    backend: Rc<Backend>,
    pub(super) expect: Option<Expect>,
}

/// The request as its hooks have left it, and those that wait for the reply.
pub(super) struct Hooked {
    pub(super) exchange: Exchange,
    pub(super) on_response: Vec<Arc<dyn Hook>>,
}

pub(super) async fn forward(
    gateway: &Gateway,
    head: &RequestHead,
    target: &str,
    mut payload: Payload,
) -> Result<(Response, Caller), Failure> {
    let (shared, request) = (&gateway.shared, Request::new(head.method.as_str(), target));
    if matches!(request.method(), "TRACE" | "CONNECT") {
        return Err(Failure::Method);
    }
    let caller = admit(shared, head, &request).await?;
    let Passed {
        mut body,
        snapshot,
        expect,
    } = judge(shared, caller, head, target, &mut payload).await?;
    if hops_left(head) == Some(0) {
        return Ok((
            Response::with_body(StatusCode::NO_CONTENT, BoxBody::new(())),
            caller,
        ));
    }
    let (site, unusable) = (snapshot.site(), || {
        Failure::Backend("the service's URL is not one of HTTP or HTTPS".to_owned())
    });
    let (root, service) = site.service_for(&request).ok_or_else(unusable)?;
    let (backend, options) = (
        gateway.pool.backend(&service.url).ok_or_else(unusable)?,
        &service.gateway,
    );
    let forwarding = Forwarding {
        shared,
        head,
        service: target
            .trim_start_matches('/')
            .split(['/', '?'])
            .next()
            .unwrap_or_default(),
        forwards_session: options
            .forward_session
            .unwrap_or_else(|| site.interface(root).is_ok_and(|it| it.forwards_session())),
        consumed_authorization: caller.used_authorization(),
        identity: options
            .identity_headers
            .then(|| caller.principal(site.policy())),
    };
    let passage = Passage {
        forwarding,
        caller,
        target,
        request,
        snapshot: &snapshot,
        root,
        service,
        backend,
        expect,
    };

    let hooked = match shared.hooks.matching(root.name(), &request) {
        Some(matched) => Some(Box::pin(passage.run_hooks(matched, &mut body, &mut payload)).await?),
        None => None,
    };
    let (upload, patience) = (
        upload(body, head, payload),
        Duration::from_secs(options.timeout.get().into()),
    );
    let parts = || passage.parts(hooked.as_deref());
    let (reply, download) =
        send::exchange(shared, Rc::clone(&passage.backend), parts, upload, patience).await?;
    Ok((
        passage
            .relay(
                reply,
                download,
                hooked.filter(|it| !it.on_response.is_empty()),
            )
            .await?,
        caller,
    ))
}

impl Passage<'_> {
    pub(super) fn exchange(&self, request: Message) -> Exchange {
        Exchange {
            store: self.forwarding.shared.policy.store.clone(),
            snapshot: Arc::clone(self.snapshot),
            caller: self.caller,
            method: self.request.method().to_owned(),
            target: self.target.to_owned(),
            request,
            response: None,
        }
    }

    async fn run_hooks(
        &self,
        matched: Matched,
        body: &mut Body,
        payload: &mut Payload,
    ) -> Result<Box<Hooked>, Failure> {
        let (
            Matched {
                on_request,
                on_response,
                has_unusable,
            },
            Forwarding { shared, head, .. },
        ) = (matched, &self.forwarding);
        if has_unusable {
            return Err(Failure::Refused {
                is_signed_in: self.caller != Caller::Anonymous,
                refusal: None,
            });
        }
        if matches!(body, Body::Unread) {
            *body = Body::Read(
                shared
                    .body_budget
                    .read(&head.headers, payload)
                    .await
                    .map_err(Failure::Body)?,
            );
        }
        let bytes = if let Body::Read(bytes) = body {
            bytes.clone()
        } else {
            Bytes::new()
        };
        let exchange = self.exchange(Message {
            headers: self.headers(),
            body: bytes,
        });
        let exchange = off_thread(move || rewriting::run_hooks(exchange, &on_request)).await?;
        Ok(Box::new(Hooked {
            exchange,
            on_response,
        }))
    }

    /// The head of the request, as the backend gets it.
    fn parts(&self, hooked: Option<&Hooked>) -> Result<Parts, Failure> {
        let ((mut parts, ()), query) = (
            hyper::Request::new(()).into_parts(),
            self.forwarding.head.uri.query(),
        );
        let malformed = || Failure::Malformed("it cannot be passed on as it is".into());
        parts.method = self.request.method().parse().map_err(|_| malformed())?;
        parts.uri = self
            .backend
            .target(self.request.path(), query)
            .try_into()
            .map_err(|_| malformed())?;
        parts.headers =
            hooked.map_or_else(|| self.headers(), |it| it.exchange.request.headers.clone());
        let has_reply_hooks = hooked.is_some_and(|it| !it.on_response.is_empty());
        if has_reply_hooks || self.expect.is_some() {
            rewriting::ask_for_all_of_it(&mut parts.headers, &self.request);
        }
        if parts.method == Method::HEAD && (has_reply_hooks || self.expect == Some(Expect::Listing))
        {
            // The length of the unfiltered document would tell what it hides.
            parts.method = Method::GET;
        }
        Ok(parts)
    }

    fn headers(&self) -> HeaderMap {
        let mut headers = self.forwarding.request_headers();
        headers.insert(HOST, self.backend.host.clone());
        if let Some(own) = &self.backend.authorization {
            headers.insert(AUTHORIZATION, own.clone());
        }
        headers
    }
}

fn upload(body: Body, head: &RequestHead, payload: Payload) -> Upload {
    let length = declared_length(&head.headers);
    match body {
        Body::None => Upload::Whole(length.map(|_| Bytes::new())),
        Body::Read(bytes) => Upload::Whole(Some(bytes)),
        Body::Unread => {
            let progress = Rc::new(Progress {
                moved: Cell::new(Instant::now()),
                awaits_caller: Cell::new(false),
                is_done: Cell::new(false),
            });
            Upload::Streamed {
                payload,
                length,
                progress,
            }
        }
    }
}
