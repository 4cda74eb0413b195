//! Giving a request to the gateway, or to the REST API and the pages.

use std::rc::Rc;
use std::sync::Arc;

use actix_http::Request;
use actix_http::header::{HeaderName, HeaderValue};
use actix_server::GracefulShutdownSignal;

use super::parts::Parts;
use crate::gateway::Gateway;
use crate::http::{Peer, Port, Response};

/// What one thread serves on one port.
pub(super) struct Worker {
    gateway: Gateway,
    parts: Parts,
    port: Port,
    is_tls: bool,
    pub(super) shutdown: GracefulShutdownSignal,
}

impl Worker {
    pub(super) fn start(
        parts: Parts,
        port: Port,
        is_tls: bool,
        shutdown: GracefulShutdownSignal,
    ) -> Self {
        Self {
            gateway: Gateway::start(Arc::clone(&parts.gateway)),
            parts,
            port,
            is_tls,
            shutdown,
        }
    }

    pub(super) async fn answer(self: Rc<Self>, mut request: Request) -> Response {
        if self.is_tls {
            self.note_tls(&mut request);
        }
        let config = &self.parts.config;
        let has_gateway = match self.port {
            Port::Gateway => true,
            Port::Main => config.gateway_listen.is_none(),
            Port::Metrics => false,
        };
        let gateway_route = config.urls.gateway_route(request.path());
        match gateway_route.filter(|_| has_gateway) {
            Some((route, root_length)) => self.gateway.answer(route, root_length, request).await,
            // Boxed, so that the gateway's requests do not carry room for this larger future.
            None => Box::pin(self.parts.dispatcher.answer(self.port, request)).await,
        }
    }

    /// Says that the request came over TLS, as a front proxy would. One that we trust may know better.
    fn note_tls(&self, request: &mut Request) {
        let name = const { HeaderName::from_static("x-forwarded-proto") };
        let head = request.head_mut();
        if !head.headers.contains_key(&name) || !Peer::of(&self.parts.config, head).is_trusted {
            head.headers
                .insert(name, const { HeaderValue::from_static("https") });
        }
    }
}
