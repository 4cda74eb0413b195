//! Keeping a page of another origin from writing with a user's session.

use actix_http::RequestHead;
use magpie_core::GatewayOptions;

use crate::auth::Caller;
use crate::config::Config;
use crate::http::{header, is_cross_site};

/// Whether a browser sent the request with the user's credentials, for a page of an unlisted origin.
///
/// A service that lists no origin may rely on its backend's own CORS rules, so no origin is foreign to it.
pub(super) fn is_foreign(
    config: &Config,
    head: &RequestHead,
    caller: Caller,
    options: &GatewayOptions,
) -> bool {
    !options.cors_origins.is_empty()
        && caller.is_sent_by_browser_itself()
        && is_unlisted(config, head, options)
}

/// Whether a browser sent the request for a page whose origin is neither ours, nor trusted, nor one that the
/// service lists.
pub(super) fn is_unlisted(config: &Config, head: &RequestHead, options: &GatewayOptions) -> bool {
    // `*` lets any page read what is public, and none use a session.
    let is_listed = |origin: &str| {
        origin != "*"
            && options
                .cors_origins
                .iter()
                .any(|listed| listed.eq_ignore_ascii_case(origin))
    };
    is_cross_site(config, &head.headers) && !header(&head.headers, "origin").is_some_and(is_listed)
}
