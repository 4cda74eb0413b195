//! Replies that must be read whole: listings to filter, and those that a hook looks at.

use std::future::poll_fn;
use std::io::Read;

use actix_http::StatusCode;
use actix_http::body::BodySize;
use actix_http::header::HeaderMap;
use actix_http::header::{CONTENT_ENCODING, CONTENT_TYPE};
use bytes::Bytes;
use magpie_services::listing::{Expect, ListingContext, is_known_document, is_surely_data};

use super::caching;
use super::compression::{compress, decoder};
use crate::gateway::failure::Failure;
use crate::gateway::off_thread::off_thread;
use crate::gateway::passage::{Hooked, Passage, run_hooks};
use crate::gateway::upstream::{Download, Fault, Reply};
use crate::hooks::{BackendReply, Message};
use crate::http::Reservation;

const MAX_REPLY: usize = 256 << 20;
/// How much is decompressed before room is reserved for it.
const STEP: u64 = 1 << 20;
/// How much of a reply is read to find its root element.
const START: usize = 16 << 10;

/// Whether the reply is one to rewrite. What is read in order to tell is put back.
pub(super) async fn is_document(
    expect: Expect,
    may_get_data: bool,
    reply: &mut Reply,
) -> Result<bool, Failure> {
    if expect == Expect::Listing && reply.head.status.is_success() {
        // Whatever is not plainly the other operation's answer is filtered, or fails.
        let is_data = may_get_data && starts_as(is_surely_data, reply).await?;
        return Ok(!is_data);
    }
    if expect != Expect::Listing && !may_be_xml(&reply.head.headers) {
        return Ok(false);
    }
    starts_as(is_known_document, reply).await
}

/// Whether the start of the reply's body, decompressed, passes a test.
async fn starts_as(test: fn(&[u8]) -> bool, reply: &mut Reply) -> Result<bool, Failure> {
    // The test sees all of the start at once, so that it does not depend on how the body was cut up.
    Ok(test(&peek_until(is_known_document, START, reply).await?))
}

/// The first `length` bytes of the reply's body, decompressed. What is read is put back.
pub(crate) async fn peek(reply: &mut Reply, length: usize) -> Result<Vec<u8>, Failure> {
    peek_until(|_| false, length, reply).await
}

async fn peek_until(
    is_enough: fn(&[u8]) -> bool,
    length: usize,
    reply: &mut Reply,
) -> Result<Vec<u8>, Failure> {
    let mut start = Vec::new();
    while start.len() < length
        && let Some(part) = next_part(&mut reply.download).await?
    {
        start.extend_from_slice(&part);
        if is_enough(&plain_start(&reply.head.headers, &start, START)) {
            break;
        }
    }
    let plain = plain_start(&reply.head.headers, &start, length);
    if !start.is_empty() {
        reply.download.ahead = Some(start.into());
    }
    Ok(plain)
}

fn may_be_xml(headers: &HeaderMap) -> bool {
    let content_type = headers
        .get(CONTENT_TYPE)
        .and_then(|value| value.to_str().ok());
    content_type.is_none_or(|content_type| content_type.to_ascii_lowercase().contains("xml"))
}

fn plain_start(headers: &HeaderMap, start: &[u8], length: usize) -> Vec<u8> {
    let mut plain = Vec::new();
    if let Ok(reader) = decoder(headers, start) {
        // The start of a compressed stream ends in an error, but gives its text first.
        _ = reader.take(length as u64).read_to_end(&mut plain);
    }
    plain
}

/// The whole body, for which the reservation is grown.
pub(super) async fn read(
    mut download: Download,
    reservation: &mut Reservation,
) -> Result<Vec<u8>, Failure> {
    if matches!(download.size, BodySize::Sized(size) if size > MAX_REPLY as u64) {
        return Err(too_large());
    }
    let mut body = Vec::new();
    while let Some(part) = next_part(&mut download).await? {
        if body.len() + part.len() > MAX_REPLY {
            return Err(too_large());
        }
        reservation.grow(part.len())?;
        body.extend_from_slice(&part);
    }
    Ok(body)
}

async fn next_part(download: &mut Download) -> Result<Option<Bytes>, Failure> {
    match poll_fn(|context| download.poll_part(context)).await {
        None => Ok(None),
        Some(Ok(part)) => Ok(Some(part)),
        Some(Err(Fault::Silence)) => Err(Failure::Timeout),
        Some(Err(Fault::Caller(error))) => Err(error.into()),
        Some(Err(Fault::Backend(_))) => Err(Failure::backend("its reply broke off")),
    }
}

/// What is to be done with a whole reply.
pub(super) struct Processing {
    pub(super) hooked: Hooked,
    /// Where the caller reaches the service.
    pub(super) public_url: String,
    /// Whether the reply is a document to filter.
    pub(super) is_document: bool,
    pub(super) may_have_links: bool,
    pub(super) companion: Option<Bytes>,
    /// Whether the caller accepts gzip.
    pub(super) compresses: bool,
}

impl Processing {
    /// Decompresses the reply, filters it, runs the hooks on it and compresses it. It blocks.
    pub(super) fn run(
        self,
        status: StatusCode,
        mut headers: HeaderMap,
        body: Vec<u8>,
        reservation: &mut Reservation,
    ) -> Result<Message, Failure> {
        let body = self.rewritten(decompressed(&mut headers, body, reservation)?)?;
        let mut exchange = self.hooked.exchange;
        caching::forbid_keeping(&mut headers);
        let message = Message {
            headers,
            body: body.into(),
        };
        exchange.response = Some(BackendReply { status, message });
        run_hooks(&mut exchange, &self.hooked.on_response)?;
        let mut message = exchange.response.unwrap_or_default().message;
        if self.compresses && status != StatusCode::PARTIAL_CONTENT {
            compress(&mut message);
        }
        Ok(message)
    }

    fn rewritten(&self, body: Vec<u8>) -> Result<Vec<u8>, Failure> {
        let exchange = &self.hooked.exchange;
        let unfilterable = || Failure::backend("its reply is not a document that can be filtered");
        let destination = exchange.site().destination_of(exchange.service);
        let destination = destination.ok_or_else(unfilterable)?;
        let mut context = ListingContext::new(destination, exchange.request(), &self.public_url);
        context.companion = self.companion.as_deref();
        if !self.is_document {
            return Ok(if self.may_have_links {
                context.with_public_links(&body)
            } else {
                body
            });
        }
        context.rewrite(exchange.caller(), body).map_err(|error| {
            if error.is_hidden() {
                return Failure::Refused {
                    is_signed_in: !exchange.caller().is_anonymous(),
                    refusal: None,
                };
            }
            let service = destination.root().name();
            tracing::warn!(?service, cause = ?error.to_string(), "a listing cannot be filtered");
            unfilterable()
        })
    }
}

/// The whole body of a reply, decompressed, and the memory that is reserved for it.
pub(crate) async fn read_plain(
    passage: &Passage<'_>,
    reply: Reply,
) -> Result<(Vec<u8>, Reservation), Failure> {
    let incoming = passage.incoming;
    let mut reservation = incoming
        .shared
        .budgets
        .for_reply(incoming.caller)
        .reservation();
    let body = read(reply.download, &mut reservation).await?;
    let mut headers = reply.head.headers;
    if !headers.contains_key(CONTENT_ENCODING) {
        return Ok((body, reservation));
    }
    off_thread(move || {
        Ok((
            decompressed(&mut headers, body, &mut reservation)?,
            reservation,
        ))
    })
    .await
}

/// The reservation grows with the plain bytes, which may be a thousand times as many.
fn decompressed(
    headers: &mut HeaderMap,
    body: Vec<u8>,
    reservation: &mut Reservation,
) -> Result<Vec<u8>, Failure> {
    if body.is_empty() || !headers.contains_key(CONTENT_ENCODING) {
        headers.remove(CONTENT_ENCODING);
        return Ok(body);
    }
    let mut plain = Vec::new();
    let mut reader = decoder(headers, &body)?;
    loop {
        match reader.by_ref().take(STEP).read_to_end(&mut plain) {
            Ok(0) => break,
            Ok(_) if plain.len() > MAX_REPLY => return Err(too_large()),
            Ok(count) => reservation.grow(count)?,
            Err(_) => return Err(Failure::backend("its reply cannot be decompressed")),
        }
    }
    headers.remove(CONTENT_ENCODING);
    Ok(plain)
}

fn too_large() -> Failure {
    let mebibytes = MAX_REPLY >> 20;
    Failure::backend(format!(
        "its reply is larger than the limit of {mebibytes} MiB for one that is filtered or rewritten"
    ))
}
