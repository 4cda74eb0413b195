//! What the proxy must do with an allowed request, beyond passing it on.

use magpie_core::Permission;
use magpie_services::listing::Expect;
use magpie_services::{Destination, Reading};

/// What a request's reading asks of the proxy.
pub(super) struct Handling {
    pub(super) expect: Option<Expect>,
    /// Whether the reply may be a map or features, though a listing is expected.
    pub(super) may_get_data: bool,
    /// Whether cookies that the backend could read as parameters must be removed.
    pub(super) takes_cookies: bool,
    /// Whether a page in the reply must run apart from our origin.
    pub(super) is_sandboxed: bool,
    pub(super) added_query: Option<String>,
    /// What to ask the backend for, in place of the caller's `Accept`.
    pub(super) accept: Option<&'static str>,
    /// Whether a reply that is streamed may hold links.
    pub(super) may_have_links: bool,
    /// Whether the request may change what a mediator remembers of the backend.
    pub(super) outdates_names: bool,
}

impl Handling {
    pub(super) fn of(reading: &Reading<'_>, destination: Destination<'_>) -> Self {
        let chosen = destination.service().gateway.sandbox;
        Self {
            expect: reading.expects(),
            may_get_data: reading.may_get_data(),
            takes_cookies: reading.takes_cookies(),
            is_sandboxed: chosen
                .unwrap_or_else(|| destination.interface().returns_content_of_users(reading)),
            added_query: reading.added_query().map(str::to_owned),
            accept: reading.accept(),
            may_have_links: reading.may_have_links(),
            outdates_names: destination.interface().mediator().is_some()
                && reading.needs(Permission::WRITE),
        }
    }
}
