//! Headers that are about one connection, or one hop.

use actix_http::{Method, RequestHead};

use crate::http::header;

/// About one connection only (RFC 9110, section 7.6.1), or set afresh for the next one.
pub(super) fn is_hop_by_hop(name: &str) -> bool {
    matches!(
        name,
        "connection"
            | "keep-alive"
            | "te"
            | "trailer"
            | "transfer-encoding"
            | "upgrade"
            | "public"
            | "content-length"
    ) || name.starts_with("proxy-")
}

/// Whether a `Connection` header names this one. It cannot take away the headers by which the body
/// was judged.
pub(super) fn is_named_in<'a>(connection: impl Iterator<Item = &'a [u8]>, name: &str) -> bool {
    let mut listed = connection.flat_map(|list| list.split(|byte| *byte == b','));
    !name.starts_with("content-")
        && listed.any(|word| word.trim_ascii().eq_ignore_ascii_case(name.as_bytes()))
}

/// How many more times an `OPTIONS` may be passed on (RFC 9110, section 7.6.2).
pub(crate) fn hops_left(head: &RequestHead) -> Option<u32> {
    if head.method != Method::OPTIONS {
        return None;
    }
    header(&head.headers, "max-forwards")?.parse().ok()
}
