//! Reading a reply that is compressed, though the backend was asked for a plain one.

use std::io::Read;

use flate2::read::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use hyper::HeaderMap;
use hyper::header::CONTENT_ENCODING;

use crate::gateway::failure::Failure;

/// A reader of the plain bytes of a body with these headers.
pub(super) fn decoder<'a>(
    headers: &HeaderMap,
    bytes: &'a [u8],
) -> Result<Box<dyn Read + 'a>, Failure> {
    let mut codings = headers.get_all(CONTENT_ENCODING).iter();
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
