//! Telling the requests that another site makes a browser send, which may neither write with our
//! cookie nor obtain one.

use actix_http::header::HeaderMap;

use super::headers::header;
use crate::config::Config;

/// Whether a browser sent the request for a page that is neither ours nor a trusted origin's.
pub(crate) fn is_cross_site(config: &Config, headers: &HeaderMap) -> bool {
    let origin = header(headers, "origin");
    let trusted = &config.trusted_origins;
    if let Some(origin) = origin
        && trusted.iter().any(|it| it.eq_ignore_ascii_case(origin))
    {
        return false;
    }
    match (header(headers, "sec-fetch-site"), origin) {
        (Some(site), _) => !matches!(site, "same-origin" | "none"),
        // Browsers send `Sec-Fetch-Site` only over HTTPS and to localhost.
        (None, Some(origin)) => {
            // A page that came without TLS may have been changed on its way.
            let is_tls = header(headers, "x-forwarded-proto") == Some("https");
            let parts = origin
                .split_once("://")
                .filter(|(scheme, _)| !is_tls || *scheme == "https");
            let host = parts.map(|(_, host)| host);
            origin != config.urls.origin && (host.is_none() || host != header(headers, "host"))
        }
        // An `Origin` that is not even text cannot be ours.
        (None, None) => headers.contains_key("origin"),
    }
}
