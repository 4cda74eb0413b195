//! What caches between us and the caller may do with a reply.

use actix_http::header::{CACHE_CONTROL, HeaderMap, HeaderValue, VARY};

/// What stands for the backend's version of a document.
const VALIDATORS: [&str; 2] = ["etag", "last-modified"];
/// What holds only for the backend's own bytes.
const ABOUT_BYTES: [&str; 5] = [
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
    let mut others = String::new();
    for line in headers.get_all(CACHE_CONTROL) {
        // A line that cannot be read may have forbidden anything.
        for directive in line.to_str().unwrap_or("no-store").split(',') {
            if !is_about_sharing(directive) {
                others.extend([", ", directive.trim()]);
            }
        }
    }
    let mut value = const { HeaderValue::from_static("private") };
    if !others.is_empty()
        && let Ok(longer) = format!("private{others}").parse()
    {
        value = longer;
    }
    headers.insert(CACHE_CONTROL, value);
    vary_by_caller(headers);
    // Looking through the few names that a reply has is quicker than hashing these.
    if headers
        .keys()
        .any(|name| FOR_SHARED_CACHES.contains(&name.as_str()))
    {
        remove_all(headers, &FOR_SHARED_CACHES);
    }
}

/// What was made for one caller must not be kept at all.
pub(crate) fn forbid_keeping(headers: &mut HeaderMap) {
    drop_validators(headers);
    remove_all(headers, &["expires", "age"]);
    remove_all(headers, &FOR_SHARED_CACHES);
    headers.insert(CACHE_CONTROL, HeaderValue::from_static("private, no-store"));
    vary_by_caller(headers);
}

/// Keeps a browser from reusing a reply after its user has signed out, or another has signed in.
fn vary_by_caller(headers: &mut HeaderMap) {
    let by_caller = const { HeaderValue::from_static("Cookie, Authorization") };
    if !headers.get_all(VARY).any(|value| value == by_caller) {
        headers.append(VARY, by_caller);
    }
}

pub(super) fn drop_validators(headers: &mut HeaderMap) {
    remove_all(headers, &VALIDATORS);
    drop_digests(headers);
}

/// For a body that is rewritten in the same way for everyone, so that its validators still hold.
pub(super) fn drop_digests(headers: &mut HeaderMap) {
    remove_all(headers, &ABOUT_BYTES);
}

fn is_about_sharing(directive: &str) -> bool {
    let name = directive.split('=').next().unwrap_or_default().trim();
    let known = ["public", "private", "s-maxage", ""];
    known.iter().any(|other| other.eq_ignore_ascii_case(name))
}

fn remove_all(headers: &mut HeaderMap, names: &[&str]) {
    for name in names {
        headers.remove(*name);
    }
}
