//! AWS Signature Version 4: checking a caller's, and signing afresh for the backend.

mod backend;
mod check;
mod chunks;
mod claim;
mod fault;
mod framing;
mod upload;

use actix_http::header::HeaderMap;

pub(super) use self::backend::{Signing, check_reply, passes_to_store};
pub(super) use self::check::{Seed, check};
pub(super) use self::claim::is_claimed;
pub(crate) use self::fault::SignatureFault;
pub(super) use self::upload::{AboutBody, check_upload};

pub(super) const AMZ: &str = "x-amz-";
const CONTENT_SHA256: &str = "x-amz-content-sha256";
const UNSIGNED: &str = "UNSIGNED-PAYLOAD";

/// Most requests have none, and then nothing is allocated.
pub(super) fn amz_headers(headers: &HeaderMap) -> Vec<(&str, &[u8])> {
    let own = headers
        .iter()
        .filter(|(name, _)| name.as_str().starts_with(AMZ));
    own.map(|(name, value)| (name.as_str(), value.as_bytes()))
        .collect()
}
