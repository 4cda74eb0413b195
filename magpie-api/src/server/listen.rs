//! The ports, and what each one serves.

use std::convert::Infallible;
use std::io;
use std::net::{SocketAddr, TcpListener};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use actix_http::{HttpService, Request};
use actix_server::{Server, ServerBuilder};
use actix_service::fn_service;
use rustix::net::{self, AddressFamily, SocketFlags, SocketType};
use rustix::process::{Resource, getrlimit, setrlimit};

use super::continuation::{self, Underway};
use super::parts::Parts;
use crate::config::Config;
use crate::gateway::Gateway;
use crate::http::{Port, Response};

/// How many connections may wait to be accepted.
const BACKLOG: i32 = 2048;

/// Sockets that are bound, but refuse connections until the server is ready for them.
pub(crate) struct Listeners(Vec<(Port, TcpListener)>);

impl Listeners {
    pub(crate) fn bind(config: &Config) -> Result<Self, String> {
        let wanted = [
            (Port::Main, Some(config.listen)),
            (Port::Gateway, config.gateway_listen),
            (Port::Metrics, config.metrics_listen),
        ];
        let mut listeners = Vec::new();
        for (port, address) in wanted {
            let Some(address) = address else { continue };
            let listener =
                bind(address).map_err(|error| format!("cannot listen on {address}: {error}"))?;
            listeners.push((port, listener));
        }
        Ok(Self(listeners))
    }

    /// Returns after a signal, once the requests in flight are done.
    pub(crate) fn serve(self, parts: Parts) -> io::Result<()> {
        raise_descriptor_limit();
        let mut server = Server::build()
            .workers(parts.config.workers)
            .worker_max_blocking_threads(32)
            .shutdown_timeout(parts.config.shutdown_timeout);
        for (port, listener) in self.0 {
            let address = listener.local_addr()?;
            net::listen(&listener, BACKLOG).map_err(|error| {
                io::Error::other(format!("cannot listen on {address}: {error}"))
            })?;
            tracing::info!(?port, "listening on {address}");
            server = serve_on(server, listener, port, parts.clone())?;
        }
        actix_rt::System::new().block_on(async { server.run().await })
    }
}

/// Adds one port to the server. actix-web's own server is not used, since it answers `100 Continue` to
/// every request.
fn serve_on(
    server: ServerBuilder,
    listener: TcpListener,
    port: Port,
    parts: Parts,
) -> io::Result<ServerBuilder> {
    let address = listener.local_addr()?;
    let shutdown = server.graceful_shutdown_signal();
    server.listen(format!("{port:?}"), listener, move || {
        let worker = Rc::new(Worker {
            gateway: Gateway::start(Arc::clone(&parts.gateway)),
            parts: parts.clone(),
            port,
        });
        let expecting = Rc::clone(&worker);
        let on_expect = fn_service(move |request| {
            let worker = Rc::clone(&expecting);
            Box::pin(continuation::start(request, |request| {
                worker.answer(request)
            }))
        });
        let shutdown = shutdown.clone();
        HttpService::build()
            .graceful_shutdown_signal(move || {
                let shutdown = shutdown.clone();
                async move { shutdown.notified().await }
            })
            .local_addr(address)
            .keep_alive(Duration::from_secs(75))
            .client_request_timeout(Duration::from_secs(10))
            // Time for a caller who is still sending a refused body to get to the answer.
            .client_disconnect_timeout(Duration::from_secs(10))
            .tcp_nodelay(true)
            // A caller who closes their end has gone, and the backend should stop working for them.
            .h1_allow_half_closed(false)
            .h1_write_buffer_size(256 << 10)
            .expect(on_expect)
            .finish(fn_service(move |request| {
                Rc::clone(&worker).answer_or_resume(request)
            }))
            .tcp()
    })
}

/// Each proxied request takes two descriptors, and the usual soft limit is only 1024.
fn raise_descriptor_limit() {
    let mut limit = getrlimit(Resource::Nofile);
    limit.current = limit.maximum;
    // If the system refuses, the server still works within the old limit.
    _ = setrlimit(Resource::Nofile, limit);
}

/// Binds a socket without listening on it, which the standard library cannot do.
fn bind(address: SocketAddr) -> io::Result<TcpListener> {
    let family = if address.is_ipv4() {
        AddressFamily::INET
    } else {
        AddressFamily::INET6
    };
    let socket = net::socket_with(family, SocketType::STREAM, SocketFlags::CLOEXEC, None)?;
    net::sockopt::set_socket_reuseaddr(&socket, true)?;
    net::bind(&socket, &address)?;
    Ok(socket.into())
}

/// What one thread serves on one port.
struct Worker {
    gateway: Gateway,
    parts: Parts,
    port: Port,
}

impl Worker {
    async fn answer_or_resume(self: Rc<Self>, request: Request) -> Result<Response, Infallible> {
        Ok(match Underway::take_from(&request) {
            Some(Underway(answering)) => answering.await,
            None => self.answer(request).await,
        })
    }

    async fn answer(self: Rc<Self>, request: Request) -> Response {
        let config = &self.parts.config;
        let has_gateway = match self.port {
            Port::Gateway => true,
            Port::Main => config.gateway_listen.is_none(),
            Port::Metrics => false,
        };
        let gateway_route = config.urls.gateway_route(request.path());
        let mut response = match gateway_route.filter(|_| has_gateway) {
            Some((route, root_length)) => self.gateway.answer(route, root_length, request).await,
            // Boxed, so that the gateway's requests do not carry room for this larger future.
            None => Box::pin(self.parts.dispatcher.answer(self.port, request)).await,
        };
        // Some clients copy the headers into a map in which case matters.
        response.head_mut().set_camel_case_headers(true);
        response
    }
}
