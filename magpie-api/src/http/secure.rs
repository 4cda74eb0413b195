//! Whether a caller may be given a cookie that is only for TLS.

use actix_http::header::HeaderMap;

use super::headers::header;
use crate::config::Config;

/// Headers that a front proxy adds, or that a browser sends only over TLS and to localhost.
const SIGNS_OF_THE_FRONT: [&str; 6] = [
    "x-forwarded-for",
    "x-forwarded-host",
    "x-forwarded-proto",
    "x-real-ip",
    "forwarded",
    "sec-fetch-site",
];

/// Marks a `Set-Cookie` value `Secure`, unless the request came over plain HTTP. A program's cookie
/// jar would not send such a cookie back there.
pub(crate) fn secure_for(config: &Config, request: &HeaderMap, cookie: &mut String) {
    if came_over_tls(config, request) {
        cookie.push_str("; Secure");
    }
}

/// These headers count from anyone, since a false one only makes the caller's own cookie stricter.
fn came_over_tls(config: &Config, headers: &HeaderMap) -> bool {
    let schemes = header(headers, "x-forwarded-proto").unwrap_or_default();
    let first_scheme = schemes.split(',').next().unwrap_or_default();
    if first_scheme.trim().eq_ignore_ascii_case("https") {
        return true;
    }
    let Some(public_host) = config.urls.origin.strip_prefix("https://") else {
        return false;
    };
    let is_public = |host: &str| {
        let host = host.strip_suffix(":443").unwrap_or(host);
        host.eq_ignore_ascii_case(public_host)
    };
    let has_sign = |name: &&str| headers.contains_key(*name);
    header(headers, "host").is_none_or(is_public) || SIGNS_OF_THE_FRONT.iter().any(has_sign)
}
