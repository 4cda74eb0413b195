//! One request to a backend, on a pooled connection.

use std::error::Error;
use std::future::poll_fn;
use std::io;
use std::rc::Rc;
use std::time::Duration;

use actix_http::body::BodySize;
use actix_http::h1::ClientCodec;
use actix_http::header::TRANSFER_ENCODING;
use actix_http::{ConnectionType, Method, ResponseHead, StatusCode, Version};
use magpie_runtime::Trust;
use tokio_util::codec::Decoder;

use super::backend::Backend;
use super::connection::Connection;
use super::download::{Download, Framing};
use super::head::Head;
use super::transfer::{Fault, Transfer};
use super::upload::{Sending, Upload};
use crate::gateway::failure::Failure;
use crate::http::declared_length;

/// A backend may be closing an older connection at this very moment, so a request that cannot be sent
/// twice avoids it.
const SURELY_OPEN: Duration = Duration::from_secs(1);
/// How many replies such as `103 Early Hints` may come before the real one.
const MOST_INTERIM: usize = 1000;

/// A backend's reply, of which the head has arrived.
pub(crate) struct Reply {
    pub(crate) head: ResponseHead,
    pub(crate) download: Download,
}

/// Sends the request, and waits for the head of the reply. A pooled connection that turns out to be closed costs a
/// second try, if the request can be repeated.
pub(crate) async fn exchange(
    backend: &Rc<Backend>,
    trust: &Trust,
    head: Head,
    upload: Upload,
    patience: Duration,
) -> Result<Reply, Failure> {
    let is_head = head.method == Method::HEAD;
    let asks_for_websocket = head.asks_for_websocket;
    let body_again = match &upload {
        Upload::Whole(bytes) if head.method.is_idempotent() => Some(bytes.clone()),
        _ => None,
    };
    let text = head.finish(&upload);
    let mut idle = backend.take_idle(body_again.is_none().then_some(SURELY_OPEN));
    let mut again = body_again
        .filter(|_| idle.is_some())
        .map(|body| (text.clone(), body));
    let mut sending = Sending::new(text, upload);
    loop {
        let connection = match idle.take() {
            Some(connection) => connection,
            None => Box::pin(connect(backend, trust, patience)).await?,
        };
        let mut transfer = Transfer::new(connection, sending, patience);
        let mut codec = backend.codec();
        match read_head(&mut transfer, &mut codec).await {
            Ok(head) => {
                if !is_as_asked(&head, asks_for_websocket) {
                    return Err(Failure::backend(
                        "it answered in a protocol or transfer coding that was not asked for",
                    ));
                }
                let (framing, size) = framing(&head, is_head, codec);
                let download = Download::new(
                    transfer,
                    framing,
                    size,
                    Rc::clone(backend),
                    is_reusable(&head),
                );
                return Ok(Reply { head, download });
            }
            Err(Fault::Backend(error)) => match again
                .take()
                .filter(|_| error.kind() != io::ErrorKind::InvalidData)
            {
                Some((text, body)) => sending = Sending::new(text, Upload::Whole(body)),
                None => return Err(unreachable_backend(backend, &error)),
            },
            Err(Fault::Caller(error)) => return Err(error.into()),
            Err(Fault::Silence) => return Err(Failure::Timeout),
        }
    }
}

/// Whether a reply of this status never has a body.
pub(crate) fn has_no_body(status: StatusCode) -> bool {
    matches!(status, StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED)
}

async fn connect(
    backend: &Backend,
    trust: &Trust,
    patience: Duration,
) -> Result<Box<Connection>, Failure> {
    let opened = tokio::time::timeout(patience, backend.connect(trust)).await;
    opened
        .map_err(|_| Failure::Timeout)?
        .map_err(|error| unreachable_backend(backend, &*error))
}

async fn read_head(
    transfer: &mut Transfer,
    codec: &mut ClientCodec,
) -> Result<ResponseHead, Fault> {
    let mut interim_left = MOST_INTERIM;
    loop {
        if !poll_fn(|context| transfer.poll_more(context)).await? {
            return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
        }
        while let Some(head) = codec
            .decode(&mut transfer.connection.input)
            .map_err(|error| io::Error::new(io::ErrorKind::InvalidData, error))?
        {
            let is_interim =
                head.status.is_informational() && head.status != StatusCode::SWITCHING_PROTOCOLS;
            if !is_interim || interim_left == 0 {
                return Ok(head);
            }
            interim_left -= 1;
        }
    }
}

/// Logs the causes, which may name the backend's address. The caller is told none of them.
fn unreachable_backend(backend: &Backend, error: &dyn Error) -> Failure {
    let mut causes = error.to_string();
    let mut deeper = error.source();
    while let Some(cause) = deeper {
        causes = format!("{causes}: {cause}");
        deeper = cause.source();
    }
    tracing::warn!(backend = backend.host(), "the request failed: {causes}");
    Failure::backend("the service could not be reached, or did not answer")
}

fn is_as_asked(head: &ResponseHead, asks_for_websocket: bool) -> bool {
    let has_value = |name, wanted: &str| {
        let value = head.headers.get(name);
        value.is_some_and(|value| value.as_bytes().eq_ignore_ascii_case(wanted.as_bytes()))
    };
    if head.status.is_informational() {
        // A backend that has not really switched would read what follows as requests, which nobody has judged.
        return asks_for_websocket
            && head.status == StatusCode::SWITCHING_PROTOCOLS
            && has_value("upgrade", "websocket")
            && head.headers.contains_key("sec-websocket-accept");
    }
    !head.headers.contains_key(TRANSFER_ENCODING)
        || (head.version == Version::HTTP_11 && has_value("transfer-encoding", "chunked"))
}

/// How the body ends, and the size that the caller is told (RFC 9112, section 6.3).
fn framing(head: &ResponseHead, is_head: bool, codec: ClientCodec) -> (Framing, BodySize) {
    if has_no_body(head.status) {
        return (Framing::Length(0), BodySize::None);
    }
    let is_chunked = head.headers.contains_key(TRANSFER_ENCODING);
    let length = declared_length(&head.headers).filter(|_| !is_chunked);
    let framing = match length {
        _ if head.status == StatusCode::SWITCHING_PROTOCOLS => Framing::UntilClosed,
        _ if is_head => Framing::Length(0),
        Some(length) => Framing::Length(length),
        None if is_chunked => Framing::Chunked(Box::new(codec.into_payload_codec())),
        None => Framing::UntilClosed,
    };
    (framing, length.map_or(BodySize::Stream, BodySize::Sized))
}

/// A reply that is framed in two ways leaves it uncertain where the next one would start.
fn is_reusable(head: &ResponseHead) -> bool {
    head.connection_type() != ConnectionType::Close
        && !(head.headers.contains_key(TRANSFER_ENCODING)
            && declared_length(&head.headers).is_some())
}
