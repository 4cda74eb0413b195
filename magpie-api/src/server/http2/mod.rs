//! Serving HTTP/2, with the h2 crate.
//!
//! actix-http wraps the same crate, but goes on with a request whose stream has been reset. A caller could then keep
//! any number of requests at a backend, and a web map's abandoned tiles would all be drawn.

mod corked;
mod inbox;
mod reply;
mod request;

use std::cell::Cell;
use std::future::poll_fn;
use std::net::SocketAddr;
use std::pin::pin;
use std::rc::Rc;

use actix_http::Method;
use bytes::Bytes;
use h2::RecvStream;
use h2::server::{Builder, SendResponse};
use tokio::time::{Instant, sleep, timeout};

use self::corked::Corked;
use super::limits::{HEAD_PATIENCE, KEEP_ALIVE, LARGEST_HEAD};
use super::worker::Worker;
use crate::http::Socket;

/// Its name in a TLS handshake.
pub(super) const PROTOCOL: &[u8] = b"h2";
const MOST_STREAMS: u32 = 128;
/// How much of one request's body, and of all on a connection, may arrive before it is wanted.
const STREAM_WINDOW: u32 = 512 << 10;
const CONNECTION_WINDOW: u32 = 2 << 20;

/// Each stream holds a copy, so the count of references says whether any is open.
type LastUsed = Rc<Cell<Instant>>;

/// Returns when the connection has ended.
pub(super) async fn serve(worker: &Rc<Worker>, socket: Socket, peer: Option<SocketAddr>) {
    let socket = Corked::new(socket);
    let handshake = Builder::new()
        .max_concurrent_streams(MOST_STREAMS)
        .max_header_list_size(LARGEST_HEAD)
        .initial_window_size(STREAM_WINDOW)
        .initial_connection_window_size(CONNECTION_WINDOW)
        .handshake(socket.clone());
    let Ok(Ok(mut connection)) = timeout(HEAD_PATIENCE, socket.flushing(handshake)).await else {
        return;
    };
    let last_used: LastUsed = Rc::new(Cell::new(Instant::now()));
    let mut idle = pin!(sleep(KEEP_ALIVE));
    let mut shutdown = pin!(worker.shutdown.notified());
    let mut is_closing = false;
    loop {
        tokio::select! {
            biased;
            accepted = socket.flushing(connection.accept()) => {
                let Some(Ok((request, sender))) = accepted else { return };
                let stream = Stream { worker: Rc::clone(worker), peer, last_used: Rc::clone(&last_used) };
                tokio::task::spawn_local(stream.serve(request, sender));
            }
            () = &mut shutdown, if !is_closing => {
                is_closing = true;
                connection.graceful_shutdown();
            }
            () = &mut idle => {
                let is_idle = Rc::strong_count(&last_used) == 1 && last_used.get().elapsed() >= KEEP_ALIVE;
                if is_idle && is_closing {
                    return;
                }
                if is_idle {
                    is_closing = true;
                    connection.graceful_shutdown();
                }
                idle.as_mut().reset(Instant::now() + HEAD_PATIENCE);
            }
        }
    }
}

struct Stream {
    worker: Rc<Worker>,
    peer: Option<SocketAddr>,
    last_used: LastUsed,
}

impl Stream {
    async fn serve(self, request: http02::Request<RecvStream>, mut sender: SendResponse<Bytes>) {
        let is_head = request.method() == Method::HEAD;
        let response = match request::as_in_http1(request, self.peer) {
            Ok(request) => tokio::select! {
                biased;
                _ = poll_fn(|context| sender.poll_reset(context)) => return,
                response = Rc::clone(&self.worker).answer(request) => response,
            },
            Err(flaw) => flaw.response(),
        };
        // An error means that the caller has left.
        _ = reply::send(response, is_head, sender).await;
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.last_used.set(Instant::now());
    }
}
