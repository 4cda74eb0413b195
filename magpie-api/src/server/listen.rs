//! The ports, and what each one serves.

use std::collections::HashMap;
use std::convert::Infallible;
use std::io;
use std::net::{SocketAddr, TcpListener};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use actix_http::Request;
use actix_service::{fn_factory_with_config, fn_service};
use actix_web::HttpServer;
use actix_web::dev::AppConfig;
use rustix::net::{self, AddressFamily, SocketFlags, SocketType};
use rustix::process::{Resource, getrlimit, setrlimit};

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
        let mut ports = HashMap::new();
        for (port, listener) in &self.0 {
            ports.insert(listener.local_addr()?, *port);
        }
        let workers = parts.config.workers;
        let grace = parts.config.shutdown_timeout;
        let mut server = HttpServer::new(move || {
            let parts = parts.clone();
            let ports = ports.clone();
            fn_factory_with_config(move |listener: AppConfig| {
                let port = ports.get(&listener.local_addr()).copied();
                let worker = Rc::new(Worker {
                    gateway: Gateway::start(Arc::clone(&parts.gateway)),
                    parts: parts.clone(),
                    port: port.unwrap_or(Port::Main),
                });
                let service = fn_service(move |request| Rc::clone(&worker).answer(request));
                std::future::ready(Ok::<_, ()>(service))
            })
        })
        .workers(workers)
        .worker_max_blocking_threads(32)
        .keep_alive(Duration::from_secs(75))
        .client_request_timeout(Duration::from_secs(10))
        // Time for a caller who is still sending a refused body to get to the answer.
        .client_disconnect_timeout(Duration::from_secs(10))
        .shutdown_timeout(grace)
        .tcp_nodelay(true)
        // A caller who closes their end has gone, and the backend should stop working for them.
        .h1_allow_half_closed(false)
        .h1_write_buffer_size(256 << 10);
        for (port, listener) in self.0 {
            let address = listener.local_addr()?;
            net::listen(&listener, BACKLOG).map_err(|error| {
                io::Error::other(format!("cannot listen on {address}: {error}"))
            })?;
            tracing::info!(?port, "listening on {address}");
            server = server.listen(listener)?;
        }
        actix_web::rt::System::new().block_on(async { server.run().await })
    }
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
    async fn answer(self: Rc<Self>, request: Request) -> Result<Response, Infallible> {
        let config = &self.parts.config;
        let has_gateway = match self.port {
            Port::Gateway => true,
            Port::Main => config.gateway_listen.is_none(),
            Port::Metrics => false,
        };
        if has_gateway && let Some((route, root_length)) = config.urls.gateway_route(request.path())
        {
            return Ok(self.gateway.answer(route, root_length, request).await);
        }
        // Boxed, so that the gateway's requests do not carry room for this larger future.
        Ok(Box::pin(self.parts.dispatcher.answer(self.port, request)).await)
    }
}
