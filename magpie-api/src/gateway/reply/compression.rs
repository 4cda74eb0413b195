//! The codings of a reply that must be read: undoing the backend's, and applying our own.

use std::io::{Read, Write};

use actix_http::header::{CONTENT_ENCODING, ETAG, HeaderMap, HeaderValue, VARY};
use bytes::Bytes;
use flate2::Compression;
use flate2::read::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use flate2::write::GzEncoder;

use crate::gateway::failure::Failure;
use crate::hooks::Message;

/// A smaller body fits in one packet as it is.
pub(super) const SMALLEST_COMPRESSED: usize = 1024;

/// The quickest level, since a worker compresses between its other requests.
pub(super) fn encoder() -> GzEncoder<Vec<u8>> {
    GzEncoder::new(Vec::new(), Compression::fast())
}

/// Says that the body is in a coding of our choosing, which the caller's `Accept-Encoding` decides.
pub(super) fn mark_recoded(headers: &mut HeaderMap, is_compressed: bool) {
    let was_compressed = !headers.remove(CONTENT_ENCODING).is_empty();
    if is_compressed {
        headers.insert(CONTENT_ENCODING, HeaderValue::from_static("gzip"));
    }
    headers.append(VARY, HeaderValue::from_static("Accept-Encoding"));
    // A strong tag stands for exact bytes (RFC 9110, section 8.8.3.3).
    if (was_compressed || is_compressed)
        && let Some(tag) = headers
            .get_mut(ETAG)
            .filter(|tag| !tag.as_bytes().starts_with(b"W/"))
        && let Ok(weak) = HeaderValue::from_bytes(&[b"W/", tag.as_bytes()].concat())
    {
        *tag = weak;
    }
}

/// Compresses a whole reply, if that makes it smaller and no hook has given it a coding. It blocks.
pub(super) fn compress(message: &mut Message) {
    if message.body.len() < SMALLEST_COMPRESSED || message.headers.contains_key(CONTENT_ENCODING) {
        return;
    }
    let mut encoder = encoder();
    if encoder.write_all(&message.body).is_ok()
        && let Ok(compressed) = encoder.finish()
        && compressed.len() < message.body.len()
    {
        message.body = Bytes::from(compressed);
        mark_recoded(&mut message.headers, true);
    }
}

/// A reader of the plain bytes of a body with these headers.
pub(super) fn decoder<'a>(
    headers: &HeaderMap,
    bytes: &'a [u8],
) -> Result<Box<dyn Read + 'a>, Failure> {
    let mut codings = headers.get_all(CONTENT_ENCODING);
    let coding = codings.next().map_or(&b""[..], |coding| coding.as_bytes());
    if codings.next().is_some() {
        return Err(Failure::backend("its reply is compressed more than once"));
    }
    match coding.trim_ascii().to_ascii_lowercase().as_slice() {
        b"identity" | b"" => Ok(Box::new(bytes)),
        b"gzip" | b"x-gzip" => Ok(Box::new(MultiGzDecoder::new(bytes))),
        // The standard asks for zlib's wrapper, and some servers leave it out.
        b"deflate" if has_zlib_wrapper(bytes) => Ok(Box::new(ZlibDecoder::new(bytes))),
        b"deflate" => Ok(Box::new(DeflateDecoder::new(bytes))),
        _ => Err(Failure::backend(
            "its reply is compressed in an unknown way",
        )),
    }
}

/// The wrapper's first four bits name the method, which is 8 for deflate (RFC 1950).
fn has_zlib_wrapper(bytes: &[u8]) -> bool {
    bytes.first().is_some_and(|first| first & 0x0f == 8)
}
