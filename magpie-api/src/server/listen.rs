//! The ports, and what each one serves.

use std::convert::Infallible;
use std::io;
use std::net::{SocketAddr, TcpListener};
use std::rc::Rc;

use actix_server::{Server, ServerBuilder};
use actix_service::{fn_factory, fn_service};
use rustix::net::{self, AddressFamily, SocketFlags, SocketType};
use rustix::process::{Resource, getrlimit, setrlimit};
use tokio::net::TcpStream;
use tokio_rustls::{TlsAcceptor, TlsStream};

use super::http1::Http1;
use super::limits::HEAD_PATIENCE;
use super::parts::Parts;
use super::worker::Worker;
use super::{certificate, http2};
use crate::config::Config;
use crate::http::{Port, Socket};

/// How many connections may wait to be accepted.
const BACKLOG: i32 = 2048;

/// Sockets that are bound, but refuse connections until the server is ready for them.
pub(crate) struct Listeners(Vec<Listener>);

struct Listener {
    socket: TcpListener,
    port: Port,
    tls: Option<TlsAcceptor>,
}

impl Listeners {
    pub(crate) fn bind(config: &Config) -> Result<Self, String> {
        let acceptor = config.tls.as_ref().map(certificate::acceptor).transpose()?;
        let wanted = [
            (Port::Main, Some(config.listen), None),
            (
                Port::Main,
                config.tls.as_ref().map(|tls| tls.listen),
                acceptor,
            ),
            (Port::Gateway, config.gateway_listen, None),
            (Port::Metrics, config.metrics_listen, None),
        ];
        let mut listeners = Vec::new();
        for (port, address, tls) in wanted {
            let Some(address) = address else { continue };
            let socket =
                bind(address).map_err(|error| format!("cannot listen on {address}: {error}"))?;
            listeners.push(Listener { socket, port, tls });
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
        for listener in self.0 {
            let address = listener.socket.local_addr()?;
            net::listen(&listener.socket, BACKLOG).map_err(|error| {
                io::Error::other(format!("cannot listen on {address}: {error}"))
            })?;
            let tls = listener.tls.is_some().then_some(true);
            tracing::info!(port = ?listener.port, tls, "listening on {address}");
            server = serve_on(server, listener, parts.clone())?;
        }
        actix_rt::System::new().block_on(async { server.run().await })
    }
}

/// Adds one port to the server.
fn serve_on(server: ServerBuilder, listener: Listener, parts: Parts) -> io::Result<ServerBuilder> {
    let Listener { socket, port, tls } = listener;
    let name = socket.local_addr()?.to_string();
    let shutdown = server.graceful_shutdown_signal();
    server.listen(name, socket, move || {
        let worker = Rc::new(Worker::start(
            parts.clone(),
            port,
            tls.is_some(),
            shutdown.clone(),
        ));
        let tls = tls.clone();
        fn_factory(move || {
            let worker = Rc::clone(&worker);
            let tls = tls.clone();
            async move {
                let http1 = Http1::start(&worker).await?;
                let door = Rc::new(Door { worker, http1, tls });
                Ok::<_, ()>(fn_service(move |stream| Rc::clone(&door).serve(stream)))
            }
        })
    })
}

/// Where one thread takes in the connections to one port.
struct Door {
    worker: Rc<Worker>,
    http1: Http1,
    tls: Option<TlsAcceptor>,
}

impl Door {
    /// A connection that fails is its caller's concern, and is not logged.
    async fn serve(self: Rc<Self>, stream: TcpStream) -> Result<(), Infallible> {
        _ = stream.set_nodelay(true);
        let peer = stream.peer_addr().ok();
        let Some(tls) = &self.tls else {
            self.http1.serve(Socket::Left(stream), peer).await;
            return Ok(());
        };
        // The larger futures are boxed, so that a plain connection does not carry room for them.
        let accepting = Box::pin(tokio::time::timeout(HEAD_PATIENCE, tls.accept(stream)));
        let Ok(Ok(secured)) = accepting
            .await
            .map(|it| it.map(|it| Box::new(TlsStream::from(it))))
        else {
            return Ok(());
        };
        let speaks_http2 = secured.get_ref().1.alpn_protocol() == Some(http2::PROTOCOL);
        let socket = Socket::Right(secured);
        if speaks_http2 {
            Box::pin(http2::serve(&self.worker, socket, peer)).await;
        } else {
            self.http1.serve(socket, peer).await;
        }
        Ok(())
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
