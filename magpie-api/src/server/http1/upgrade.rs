//! Answering a request for a WebSocket or a `CONNECT`, for which the server hands over the connection.

use std::convert::Infallible;
use std::error::Error;
use std::future::poll_fn;
use std::pin::Pin;
use std::rc::Rc;

use actix_codec::Framed;
use actix_http::body::MessageBody;
use actix_http::h1::{Codec, Message};
use actix_http::{ConnectionType, Request};
use tokio::io::AsyncWriteExt;
use tokio::time::timeout;

use super::turnstile::Turnstile;
use super::{LINGER, answer};
use crate::gateway::Tunnel;
use crate::http::Response;
use crate::server::worker::Worker;

pub(super) async fn serve(
    worker: Rc<Worker>,
    request: Request,
    mut framed: Framed<Turnstile, Codec>,
) -> Result<(), Infallible> {
    let mut response = tokio::select! {
        biased;
        response = answer(Rc::clone(&worker), request) => response,
        _ = poll_fn(|context| framed.io_mut().poll_end(context)) => return Ok(()),
    };
    let tunnel = response.extensions_mut().remove::<Tunnel>();
    if tunnel.is_none() {
        response
            .head_mut()
            .set_connection_type(ConnectionType::Close);
    }
    if send(Pin::new(&mut framed), response).await.is_err() {
        return Ok(());
    }
    let parts = framed.into_parts();
    let (mut socket, held) = parts.io.into_parts();
    if let Some(tunnel) = tunnel {
        let early = [parts.read_buf, held].concat();
        tokio::select! {
            () = tunnel.join(&mut socket, &early) => {}
            () = worker.shutdown.notified() => {}
        }
    }
    _ = timeout(LINGER, socket.shutdown()).await;
    Ok(())
}

async fn send(
    mut framed: Pin<&mut Framed<Turnstile, Codec>>,
    response: Response,
) -> Result<(), Box<dyn Error>> {
    let (head, mut body) = response.into_parts();
    let mut message = Message::Item((head, body.size()));
    loop {
        let is_last = matches!(message, Message::Chunk(None));
        framed.as_mut().write(message)?;
        poll_fn(|context| framed.as_mut().flush(context)).await?;
        if is_last {
            return Ok(());
        }
        let part = tokio::select! {
            biased;
            part = poll_fn(|context| Pin::new(&mut body).poll_next(context)) => part,
            _ = poll_fn(|context| framed.io_mut().poll_end(context)) => return Err("the caller has left".into()),
        };
        message = Message::Chunk(part.transpose()?);
    }
}
