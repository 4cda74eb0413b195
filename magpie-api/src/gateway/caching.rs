//! What caches between us and the caller may do with a reply.

use hyper::HeaderMap;
use hyper::header::{CACHE_CONTROL, HeaderValue, VARY};

/// What describes the backend's own bytes.
const VALIDATORS: [&str; 7] = [
    "etag",
    "last-modified",
    "accept-ranges",
    "content-md5",
    "digest",
    "content-digest",
    "repr-digest",
];
/// Caches that know one of these obey it in place of `Cache-Control`.
const FOR_SHARED_CACHES: [&str; 3] = ["x-accel-expires", "surrogate-control", "cdn-cache-control"];

/// What a caller got by signing in may be kept by their own cache, but by no shared one (RFC 9111, section 5.2.2.7).
pub(super) fn keep_private(headers: &mut HeaderMap) {
    let is_for_shared = |directive: &str| {
        let name = directive.split('=').next().unwrap_or_default().trim();
        ["public", "private", "s-maxage", ""]
            .iter()
            .any(|other| other.eq_ignore_ascii_case(name))
    };
    let lines = headers
        .get_all(CACHE_CONTROL)
        .iter()
        .map(|line| line.to_str().unwrap_or("no-store"));
    let kept = lines
        .flat_map(|line| line.split(','))
        .filter(|directive| !is_for_shared(directive));
    let others: String = kept
        .flat_map(|directive| [", ", directive.trim()])
        .collect();
    let value = (!others.is_empty())
        .then(|| format!("private{others}").parse().ok())
        .flatten();
    headers.insert(
        CACHE_CONTROL,
        value.unwrap_or(const { HeaderValue::from_static("private") }),
    );
    if headers
        .keys()
        .any(|name| FOR_SHARED_CACHES.contains(&name.as_str()))
    {
        FOR_SHARED_CACHES
            .iter()
            .for_each(|name| _ = headers.remove(*name));
    }
}

/// What was made for one caller must not be kept at all.
pub(super) fn forbid_keeping(headers: &mut HeaderMap) {
    drop_validators(headers);
    ["expires", "age"]
        .iter()
        .chain(&FOR_SHARED_CACHES)
        .for_each(|name| _ = headers.remove(*name));
    headers.insert(CACHE_CONTROL, HeaderValue::from_static("private, no-store"));
    headers.append(VARY, HeaderValue::from_static("Cookie, Authorization"));
}

pub(super) fn drop_validators(headers: &mut HeaderMap) {
    VALIDATORS.iter().for_each(|name| _ = headers.remove(*name));
}
