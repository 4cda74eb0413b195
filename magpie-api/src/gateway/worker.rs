//! What every request to the gateway goes through, whatever its route.

use std::sync::Arc;
use std::time::Instant;

use actix_http::header::{COOKIE, HeaderValue, REFERRER_POLICY};
use actix_http::{ConnectionType, Payload, Request, RequestHead, StatusCode};

use super::failure::Failure;
use super::judge::Incoming;
use super::shared::Shared;
use super::upstream::Pool;
use super::{cors, forward_auth, proxy, signature, verify};
use crate::auth::Caller;
use crate::config::GatewayRoute;
use crate::http::{OwnParameters, Response, append, secure_for};

/// One worker thread's gateway.
pub(crate) struct Gateway {
    shared: Arc<Shared>,
    pool: Pool,
}

impl Gateway {
    pub(crate) fn start(shared: Arc<Shared>) -> Self {
        Self {
            shared,
            pool: Pool::start(),
        }
    }

    /// `root_length` is how many bytes of the path name the route.
    pub(crate) async fn answer(
        &self,
        route: GatewayRoute,
        root_length: usize,
        request: Request,
    ) -> Response {
        let started = Instant::now();
        let (head, payload) = request.into_parts();
        let own = OwnParameters::take_from(target_of(&head, root_length));
        let target = &*own.target;
        let origin = match route {
            GatewayRoute::Proxy => cors::allowed_origin(&self.shared, &head, target),
            GatewayRoute::Verify | GatewayRoute::ForwardAuth => None,
        };

        let outcome = if origin.is_some()
            && let Some(response) = cors::preflight(&head)
        {
            Ok(response)
        } else {
            self.serve(route, &head, &own, payload).await
        };
        self.shared.observer.metrics.time(route, started.elapsed());

        let mut response =
            outcome.unwrap_or_else(|failure| failure.response(&self.shared, route, &head, target));
        if own.token.is_some() {
            // A page would tell its address, and so the token, to whatever it loads.
            response
                .headers_mut()
                .insert(REFERRER_POLICY, HeaderValue::from_static("no-referrer"));
        }
        if let Some(origin) = origin {
            cors::allow(&mut response, &origin);
        }
        if head.upgrade() && response.status() != StatusCode::SWITCHING_PROTOCOLS {
            // The server may have stopped reading this connection as HTTP.
            response
                .head_mut()
                .set_connection_type(ConnectionType::Close);
        }
        response
    }

    /// The larger futures are boxed, so that verify does not carry room for them.
    async fn serve(
        &self,
        route: GatewayRoute,
        head: &RequestHead,
        own: &OwnParameters<'_>,
        payload: Payload,
    ) -> Result<Response, Failure> {
        let target = &*own.target;
        let mut own = own;
        let described;
        let described_own;
        let mut request = match route {
            GatewayRoute::ForwardAuth => {
                described = forward_auth::Described::read(head, target)?;
                described_own = OwnParameters::take_from(&described.target);
                own = &described_own;
                described.request(&described_own.target)
            }
            GatewayRoute::Proxy => proxy::request(head, target)?,
            GatewayRoute::Verify => magpie_services::Request::new(head.method.as_str(), target),
        };
        // The proxy removes a cookie that a backend could read as a parameter. The other routes cannot,
        // so they have it judged.
        if route != GatewayRoute::Proxy {
            for cookies in head.headers.get_all(COOKIE) {
                request = request.with_cookies(cookies.as_bytes());
            }
        }
        let amz_headers = signature::amz_headers(&head.headers);
        request = request.with_amz_headers(&amz_headers);
        let incoming = Incoming::identify(&self.shared, head, target, request, own).await?;
        let mut response = match route {
            GatewayRoute::Verify => verify::answer(&incoming, payload).await?,
            GatewayRoute::ForwardAuth => Box::pin(forward_auth::answer(&incoming)).await?,
            GatewayRoute::Proxy => Box::pin(proxy::forward(&self.pool, &incoming, payload)).await?,
        };
        if let Some(mut cookie) = self.renewed_cookie(incoming.caller) {
            secure_for(&self.shared.config, &head.headers, &mut cookie);
            append(&mut response, "set-cookie", cookie);
        }
        Ok(response)
    }

    /// Reading data is activity too, and must keep a session from timing out.
    fn renewed_cookie(&self, caller: Caller) -> Option<String> {
        let sessions = &self.shared.auth.sessions;
        if !sessions.is_due(caller) {
            return None;
        }
        sessions.cookie_of(caller, self.shared.policy.store.snapshot().policy())
    }
}

/// `/SERVICE/PATH?QUERY`, as it arrived.
pub(super) fn target_of(head: &RequestHead, root_length: usize) -> &str {
    let whole = head
        .uri
        .path_and_query()
        .map_or("", |target| target.as_str());
    whole.get(root_length..).unwrap_or_default()
}
