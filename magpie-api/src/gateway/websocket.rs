//! Who may open a WebSocket through the proxy, and keep it.

use std::sync::Arc;

use actix_http::body::{self, MessageBody};
use actix_http::header::{COOKIE, HeaderValue, UPGRADE};
use actix_http::{ConnectionType, Method, Payload, RequestHead, Version};
use magpie_core::ResourceId;
use magpie_services::Request;

use super::failure::Failure;
use super::foreign::is_unlisted;
use super::judge::{Incoming, has_body};
use super::passage::Passage;
use super::reply;
use super::shared::Shared;
use super::tunnel::Tunnel;
use super::upstream::Reply;
use super::worker::target_of;
use crate::auth::Caller;
use crate::http::{OwnParameters, Response};

/// Whether the request opens a WebSocket to a service that has them. If so, it is refused unless the caller may also
/// write there. Any other request is judged and passed on as it would be without `Upgrade`.
pub(super) fn admit(incoming: &Incoming<'_>) -> Result<bool, Failure> {
    let Incoming { shared, head, .. } = incoming;
    if !is_handshake(head) {
        return Ok(false);
    }
    let snapshot = shared.policy.store.snapshot();
    let writing = Request::new("POST", incoming.target);
    let reading = snapshot.site().read(&writing);
    let Some(destination) = reading
        .destination()
        .filter(|it| it.interface().carries_websockets())
    else {
        return Ok(false);
    };
    // CORS does not apply to WebSockets, so the backend's own cookies need this as much as ours.
    let has_credentials =
        head.headers.contains_key(COOKIE) || incoming.caller.is_sent_by_browser_itself();
    if has_credentials && is_unlisted(&shared.config, head, &destination.service().gateway) {
        return Err(incoming.refuse_unread(destination.root().id(), Failure::ForeignWrite));
    }
    // An allowed request is counted once, when it is judged as the `GET` that it is.
    if !reading
        .judge(incoming.caller.principal(snapshot.policy()))
        .is_allowed()
    {
        incoming.decide(snapshot.policy(), &reading)?;
    }
    Ok(true)
}

/// Whether the server stops reading the connection as HTTP after this request.
pub(super) fn is_named_by(head: &RequestHead) -> bool {
    head.upgrade()
        && head
            .headers
            .get_all(UPGRADE)
            .any(|it| it.as_bytes().eq_ignore_ascii_case(b"websocket"))
}

fn is_handshake(head: &RequestHead) -> bool {
    let names_websocket = || is_named_by(head) && head.headers.get_all(UPGRADE).len() == 1;
    head.connection_type() == ConnectionType::Upgrade
        && head.method == Method::GET
        && head.version == Version::HTTP_11
        && names_websocket()
        && matches!(has_body(head, &Payload::None), Ok(false))
}

/// The answer that passes a backend's `101` on. It carries the [`Tunnel`] that the server then joins to the caller.
pub(super) fn accept(passage: &Passage<'_>, reply: Reply) -> Result<Response, Failure> {
    let Some((backend, early)) = reply.download.into_socket() else {
        return Err(Failure::backend("its reply broke off"));
    };
    let mut response = reply::response(passage, reply.head, body::None::new().boxed());
    response
        .headers_mut()
        .insert(UPGRADE, HeaderValue::from_static("websocket"));
    response
        .head_mut()
        .set_connection_type(ConnectionType::Upgrade);
    let permit = Permit {
        shared: Arc::clone(passage.incoming.shared),
        head: passage.incoming.head.clone(),
        caller: passage.incoming.caller,
        service: passage.destination.root().id(),
    };
    response.extensions_mut().insert(Tunnel {
        backend,
        early,
        patience: passage.patience(),
        permit,
    });
    Ok(response)
}

/// What a WebSocket was opened with.
pub(super) struct Permit {
    shared: Arc<Shared>,
    head: RequestHead,
    caller: Caller,
    service: ResourceId,
}

impl Permit {
    /// Whether the same request would still be allowed, for the same caller.
    pub(super) async fn holds(&self) -> bool {
        let Some((_, root_length)) = self.shared.config.urls.gateway_route(self.head.uri.path())
        else {
            return false;
        };
        let own = OwnParameters::take_from(target_of(&self.head, root_length));
        let opening = Request::new("GET", &own.target);
        let identified =
            Incoming::identify(&self.shared, &self.head, &own.target, opening, &own).await;
        if !identified.is_ok_and(|incoming| incoming.caller == self.caller) {
            return false;
        }
        self.shared.policy.store.with_snapshot(|snapshot| {
            let caller = self.caller.principal(snapshot.policy());
            [opening, Request::new("POST", &own.target)]
                .iter()
                .all(|request| {
                    let reading = snapshot.site().read(request);
                    let service = reading.destination().map(|it| it.root().id());
                    service == Some(self.service) && reading.judge(caller).is_allowed()
                })
        })
    }
}
