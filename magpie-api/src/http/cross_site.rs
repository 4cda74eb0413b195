//! Refusing writes that another site makes a browser send with our cookie.

use actix_http::header::HeaderMap;

use super::header;
use crate::config::Config;

pub(crate) fn is_cross_site(config: &Config, headers: &HeaderMap) -> bool {
    let origin = header(headers, "origin");
    if origin.is_some_and(|origin| {
        config
            .trusted_origins
            .iter()
            .any(|trusted| trusted.eq_ignore_ascii_case(origin))
    }) {
        return false;
    }
    match (header(headers, "sec-fetch-site"), origin) {
        (Some(site), _) => !matches!(site, "same-origin" | "none"),
        // Browsers send `Sec-Fetch-Site` only over HTTPS and to localhost.
        (None, Some(origin)) => {
            let host = origin.split_once("://").map(|(_, host)| host);
            origin != config.urls.origin && (host.is_none() || host != header(headers, "host"))
        }
        (None, None) => headers.contains_key("origin"),
    }
}
