//! Serving HTTP/1.0 and 1.1. actix-web's own server is not used, since it answers `100 Continue` to every request.

mod continuation;
mod turn;
mod turnstile;
mod upgrade;

use std::convert::Infallible;
use std::net::SocketAddr;
use std::rc::Rc;
use std::time::Duration;

use actix_http::error::DispatchError;
use actix_http::{ConnectionType, HttpService, Protocol, Request, Version};
use actix_service::boxed::{self, BoxService};
use actix_service::{Service, ServiceFactory, fn_service};

use self::continuation::Underway;
use self::turn::Turn;
use self::turnstile::Turnstile;
use super::limits::{HEAD_PATIENCE, KEEP_ALIVE, target_too_long};
use super::worker::Worker;
use crate::http::{ALWAYS_TAKEN, Response, Socket};

/// Time for a caller who is still sending a refused body to get to the answer.
const LINGER: Duration = Duration::from_secs(10);

/// One thread's server.
pub(super) struct Http1(BoxService<(Turnstile, Protocol, Option<SocketAddr>), (), DispatchError>);

impl Http1 {
    pub(super) async fn start(worker: &Rc<Worker>) -> Result<Self, ()> {
        let [serving, expecting, upgrading] = [worker; 3].map(Rc::clone);
        let on_expect = fn_service(move |request| {
            let worker = Rc::clone(&expecting);
            Box::pin(continuation::start(request, |request| {
                answer(worker, request)
            }))
        });
        let on_upgrade = fn_service(move |(request, framed)| {
            Box::pin(upgrade::serve(Rc::clone(&upgrading), request, framed))
        });
        let shutdown = worker.shutdown.clone();
        let factory = HttpService::build()
            .graceful_shutdown_signal(move || {
                let shutdown = shutdown.clone();
                async move { shutdown.notified().await }
            })
            .keep_alive(KEEP_ALIVE)
            .client_request_timeout(HEAD_PATIENCE)
            .client_disconnect_timeout(LINGER)
            // A caller who closes their end has gone, and the backend should stop working for them.
            .h1_allow_half_closed(false)
            // A part of at least this size is sent without being copied.
            .h1_write_buffer_size(ALWAYS_TAKEN)
            .on_connect_ext(|turnstile: &Turnstile, data| _ = data.insert(turnstile.turn()))
            .expect(on_expect)
            .upgrade(on_upgrade)
            .finish(fn_service(move |request| {
                answer_or_resume(Rc::clone(&serving), request)
            }));
        Ok(Self(boxed::service(factory.new_service(()).await?)))
    }

    /// Returns when the connection has ended.
    pub(super) async fn serve(&self, socket: Socket, peer: Option<SocketAddr>) {
        _ = self
            .0
            .call((Turnstile::new(socket), Protocol::Http1, peer))
            .await;
    }
}

async fn answer_or_resume(worker: Rc<Worker>, request: Request) -> Result<Response, Infallible> {
    Ok(match Underway::take_from(&request) {
        Some(Underway(answering)) => answering.await,
        None => answer(worker, request).await,
    })
}

async fn answer(worker: Rc<Worker>, request: Request) -> Response {
    let turn = request.conn_data::<Turn>().cloned().unwrap_or_default();
    turn.begin(request.head());
    let mut response = if turn.has_cut_target() {
        target_too_long()
    } else {
        worker.answer(request).await
    };
    // The head comes from a pool, where it has kept the version of its last answer.
    response.head_mut().version = Version::HTTP_11;
    turn.end(response.head().connection_type() == ConnectionType::Close);
    // Some clients copy the headers into a map in which case matters.
    response.head_mut().set_camel_case_headers(true);
    response
}
