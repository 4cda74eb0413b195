//! Replies that must be read whole: listings to filter, and those that a hook looks at.

use std::future::poll_fn;
use std::io::Read;
use std::sync::Arc;

use bytes::Bytes;
use flate2::read::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use hyper::HeaderMap;
use hyper::header::{CONTENT_ENCODING, CONTENT_TYPE};
use magpie_services::Request;
use magpie_services::listing::{Expect, is_known_document};

use super::shared::Shared;
use super::stream::Download;
use super::{Failure, caching};
use crate::hooks::{Exchange, Hook, Message};

const MAX_REPLY: usize = 256 << 20;
/// How much of a reply is read to find its root element.
const START: usize = 16 << 10;

/// A part of a document cannot be filtered, and "not modified" would vouch for another caller's view. The conditions of
/// a write guard the backend's data, and stay.
pub(super) fn ask_for_all_of_it(headers: &mut HeaderMap, request: &Request<'_>) {
    let conditions = ["if-none-match", "if-modified-since"]
        .into_iter()
        .filter(|_| request.is_read());
    ["range", "if-range"]
        .into_iter()
        .chain(conditions)
        .for_each(|name| _ = headers.remove(name));
}

fn too_large() -> Failure {
    Failure::Backend(format!(
        "its reply is larger than the limit of {} MiB for one that is filtered or rewritten",
        MAX_REPLY >> 20
    ))
}

async fn next_part(download: &mut Download) -> Result<Option<Bytes>, Failure> {
    poll_fn(|context| download.poll_part(context))
        .await
        .transpose()
        .map_err(|error| match error.kind() {
            std::io::ErrorKind::TimedOut => Failure::Timeout,
            _ => Failure::Backend("its reply broke off".to_owned()),
        })
}

/// Whether the reply is one to rewrite. What is read in order to tell is put back.
pub(super) async fn is_document(
    expect: Expect,
    status: u16,
    headers: &HeaderMap,
    download: &mut Download,
) -> Result<bool, Failure> {
    if expect == Expect::Listing && (200..300).contains(&status) {
        return Ok(true);
    }
    let content_type = headers
        .get(CONTENT_TYPE)
        .and_then(|it| it.to_str().ok())
        .unwrap_or("xml")
        .to_ascii_lowercase();
    if !content_type.contains("xml") && expect != Expect::Listing {
        return Ok(false);
    }
    let mut start = Vec::new();
    let is_known = |start: &[u8]| {
        let mut plain = Vec::new();
        // The start of a compressed stream ends in an error, but gives its text first.
        _ = decoder(headers, start).map(|reader| reader.take(START as u64).read_to_end(&mut plain));
        is_known_document(&plain)
    };
    while start.len() < START && !is_known(&start) {
        let Some(part) = next_part(download).await? else {
            break;
        };
        start.extend_from_slice(&part);
    }
    let found = is_known(&start);
    download.ahead = Some(Bytes::from(start)).filter(|start| !start.is_empty());
    Ok(found)
}

fn decoder<'a>(headers: &HeaderMap, bytes: &'a [u8]) -> Result<Box<dyn Read + 'a>, Failure> {
    if headers.get_all(CONTENT_ENCODING).iter().count() > 1 {
        return Err(Failure::Backend(
            "its reply is compressed more than once".to_owned(),
        ));
    }
    match headers
        .get(CONTENT_ENCODING)
        .map(|it| it.as_bytes().trim_ascii().to_ascii_lowercase())
        .as_deref()
    {
        None | Some(b"identity" | b"") => Ok(Box::new(bytes)),
        Some(b"gzip" | b"x-gzip") => Ok(Box::new(MultiGzDecoder::new(bytes))),
        // The standard asks for zlib's wrapper, and some servers leave it out.
        Some(b"deflate") if bytes.first().is_some_and(|first| first & 0x0f == 8) => {
            Ok(Box::new(ZlibDecoder::new(bytes)))
        }
        Some(b"deflate") => Ok(Box::new(DeflateDecoder::new(bytes))),
        Some(_) => Err(Failure::Backend(
            "its reply is compressed in an unknown way".to_owned(),
        )),
    }
}

pub(super) async fn read_whole(shared: &Shared, mut download: Download) -> Result<Bytes, Failure> {
    if matches!(download.size, actix_http::body::BodySize::Sized(size) if size > MAX_REPLY as u64) {
        return Err(too_large());
    }
    let mut held = shared.body_budget.empty();
    while let Some(part) = next_part(&mut download).await? {
        if held.as_ref().len() + part.len() > MAX_REPLY {
            return Err(too_large());
        }
        held.extend(&part).map_err(Failure::Body)?;
    }
    Ok(Bytes::from_owner(held))
}

/// Decompresses the reply, rewrites it if a public URL is given, and runs the hooks on it. It blocks.
pub(super) fn process(
    mut exchange: Exchange,
    (status, mut reply): (u16, Message),
    public_url: Option<&str>,
    hooks: &[Arc<dyn Hook>],
) -> Result<Message, Failure> {
    if reply.headers.contains_key(CONTENT_ENCODING) {
        let mut plain = Vec::new();
        let outcome = decoder(&reply.headers, &reply.body)?
            .take(MAX_REPLY as u64 + 1)
            .read_to_end(&mut plain);
        outcome.map_err(|_| Failure::Backend("its reply cannot be decompressed".to_owned()))?;
        reply.body = Some(plain)
            .filter(|plain| plain.len() <= MAX_REPLY)
            .ok_or_else(too_large)?
            .into();
        reply.headers.remove(CONTENT_ENCODING);
    }
    if let Some(public_url) = public_url {
        let request = exchange.request();
        reply.body = exchange.site().rewrite(exchange.caller(), &request, public_url, &reply.body).map(Bytes::from).map_err(|error| {
            tracing::warn!(service = ?request.service_name(), cause = ?error.to_string(), "a listing cannot be filtered");
            Failure::Backend("its reply is not a document that can be filtered".to_owned())
        })?;
    }
    caching::forbid_keeping(&mut reply.headers);
    exchange.response = Some((status, reply));
    Ok(run_hooks(exchange, hooks)?.response.unwrap_or_default().1)
}

/// It blocks.
pub(super) fn run_hooks(
    mut exchange: Exchange,
    hooks: &[Arc<dyn Hook>],
) -> Result<Exchange, Failure> {
    hooks.iter().try_for_each(|hook| hook.run(&mut exchange)).map_err(|error| {
        tracing::warn!(service = ?exchange.request().service_name(), cause = ?error.to_string(), "a hook failed");
        Failure::Backend("a hook failed, or went over its limits of steps, time or memory".to_owned())
    })?;
    Ok(exchange)
}

pub(super) async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Failure> + Send + 'static,
) -> Result<T, Failure> {
    tokio::task::spawn_blocking(work)
        .await
        .unwrap_or_else(|_| Err(Failure::Backend("the gateway failed".to_owned())))
}
