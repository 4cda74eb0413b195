//! Checking a body against `x-amz-content-sha256` as it streams, since not every store does.

use std::pin::Pin;

use actix_http::Payload;
use actix_http::error::PayloadError;
use bytes::Bytes;
use futures_util::{Stream, StreamExt, stream};
use magpie_runtime::signature_v4::{EMPTY_HASH, Hex};
use sha2::{Digest, Sha256};

use super::chunks::Chunks;
use super::framing::Framing;
use super::{CONTENT_SHA256, UNSIGNED};
use crate::gateway::failure::Failure;
use crate::gateway::judge::Incoming;
use crate::gateway::upstream::Upload;
use crate::http::{BodyError, declared_length, header};

const UNSIGNED_WITH_TRAILER: &str = "STREAMING-UNSIGNED-PAYLOAD-TRAILER";
const SIGNED_CHUNKS: &str = "STREAMING-AWS4-HMAC-SHA256-PAYLOAD";
const SIGNED_WITH_TRAILER: &str = "STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER";
const DECODED_LENGTH: &str = "x-amz-decoded-content-length";

/// What the backend is told of the body.
pub(crate) struct AboutBody<'a> {
    payload: &'a str,
    /// The codings that are left, if the chunks have been taken off.
    codings: Option<String>,
}

impl AboutBody<'_> {
    pub(crate) fn replacements(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        let decoded = self.codings.as_deref().map(|codings| {
            [
                (DECODED_LENGTH, None),
                (
                    "content-encoding",
                    Some(codings).filter(|it| !it.is_empty()),
                ),
            ]
        });
        [(CONTENT_SHA256, Some(self.payload))]
            .into_iter()
            .chain(decoded.into_iter().flatten())
    }
}

/// What passes a body on, perhaps in another form, and can find it wrong.
pub(super) trait Inspector {
    /// What can be passed on, once this part has come.
    fn take(&mut self, part: Bytes) -> Result<Bytes, BodyError>;

    /// The rest, at the end of the body.
    fn finish(&mut self) -> Result<Bytes, BodyError>;
}

pub(crate) fn check_upload<'a>(
    incoming: &Incoming<'a>,
    upload: &mut Upload,
) -> Result<AboutBody<'a>, Failure> {
    let headers = &incoming.head.headers;
    let malformed = |cause: &'static str| Failure::Malformed(cause.into());
    if headers.get_all(CONTENT_SHA256).len() > 1 {
        return Err(malformed("x-amz-content-sha256 is given twice"));
    }
    let mut about = AboutBody {
        payload: header(headers, CONTENT_SHA256).unwrap_or(UNSIGNED),
        codings: None,
    };
    let seed = || {
        incoming
            .seed
            .clone()
            .ok_or_else(|| malformed("its chunks are signed, and it is not"))
    };
    let mut decode = |seed, has_trailer| {
        let data_length = header(headers, DECODED_LENGTH).and_then(|text| text.parse().ok());
        let data_length =
            data_length.ok_or_else(|| malformed("x-amz-decoded-content-length is missing"))?;
        let framing = Framing::new(data_length, has_trailer);
        let length = framing.length(header(headers, "x-amz-trailer").unwrap_or_default());
        inspect(upload, Chunks::new(seed, framing), length);
        Ok::<(), Failure>(())
    };
    match about.payload {
        // boto3 sends no length over TLS.
        UNSIGNED_WITH_TRAILER if declared_length(headers).is_none() => decode(None, true)?,
        UNSIGNED | UNSIGNED_WITH_TRAILER => {}
        SIGNED_WITH_TRAILER => {
            decode(Some(seed()?), true)?;
            about.payload = UNSIGNED_WITH_TRAILER;
        }
        SIGNED_CHUNKS => {
            decode(Some(seed()?), false)?;
            let codings = headers
                .get_all("content-encoding")
                .filter_map(|line| line.to_str().ok());
            let codings = codings.flat_map(|line| line.split(',')).map(str::trim);
            about.codings = Some(
                codings
                    .filter(|it| *it != "aws-chunked")
                    .collect::<Vec<_>>()
                    .join(","),
            );
            about.payload = UNSIGNED;
        }
        hash if hash.len() == EMPTY_HASH.len() => check_hash(upload, hash)?,
        _ => {
            return Err(malformed(
                "x-amz-content-sha256 is neither a hash nor a known word",
            ));
        }
    }
    Ok(about)
}

fn check_hash(upload: &mut Upload, expected: &str) -> Result<(), BodyError> {
    let is_right = match upload {
        Upload::Whole(None) => expected == EMPTY_HASH,
        Upload::Whole(Some(body)) => Hex::hash_of(body).as_str().eq_ignore_ascii_case(expected),
        Upload::Streamed { length, .. } => {
            let length = *length;
            let hashing = Hashing {
                hasher: Sha256::new(),
                expected: expected.to_ascii_lowercase(),
            };
            inspect(upload, hashing, length);
            true
        }
    };
    is_right.then_some(()).ok_or(BodyError::OtherHash)
}

struct Hashing {
    hasher: Sha256,
    expected: String,
}

impl Inspector for Hashing {
    fn take(&mut self, part: Bytes) -> Result<Bytes, BodyError> {
        self.hasher.update(&part);
        Ok(part)
    }

    fn finish(&mut self) -> Result<Bytes, BodyError> {
        let is_right = Hex::of(self.hasher.finalize_reset()).as_str() == self.expected;
        is_right.then(Bytes::new).ok_or(BodyError::OtherHash)
    }
}

/// Puts the inspector in the body's way. `length` is that of what it gives.
fn inspect(upload: &mut Upload, inspector: impl Inspector + 'static, length: Option<u64>) {
    let payload = match std::mem::replace(upload, Upload::Whole(None)) {
        Upload::Streamed { payload, .. } => payload,
        Upload::Whole(body) => Payload::from(body.unwrap_or_default()),
    };
    *upload = match length {
        // There is no byte to check, or to hold back.
        Some(0) => Upload::Whole(Some(Bytes::new())),
        _ => Upload::Streamed {
            payload: Payload::from(inspected(payload, inspector)),
            length,
        },
    };
}

/// The last part is held back until the inspector is content, so that a backend never gets a wrong body whole.
fn inspected(
    payload: Payload,
    inspector: impl Inspector + 'static,
) -> Pin<Box<dyn Stream<Item = Result<Bytes, PayloadError>>>> {
    let start = Some((payload, inspector, Bytes::new()));
    Box::pin(stream::try_unfold(start, |state| async move {
        let Some((mut payload, mut inspector, mut held)) = state else {
            return Ok(None);
        };
        while let Some(part) = payload.next().await {
            let part = inspector.take(part?)?;
            if !part.is_empty() {
                let earlier = std::mem::replace(&mut held, part);
                return Ok(Some((earlier, Some((payload, inspector, held)))));
            }
        }
        let rest = inspector.finish()?;
        Ok(Some(([held, rest].concat().into(), None)))
    }))
}
