//! The headers of a backend's that the caller gets.

use actix_http::header::{CONNECTION, HeaderMap, HeaderValue};

use super::hop::{is_hop_by_hop, is_named_in};
use super::request::is_cookie;
use crate::gateway::cors;
use crate::gateway::passage::Passage;

/// Removes those that stop here.
pub(crate) fn keep_for_caller(passage: &Passage<'_>, headers: &mut HeaderMap) {
    let session_cookie = &passage.incoming.shared.auth.sessions.name;
    let origins = &passage.destination.service().gateway.cors_origins;
    let connection: Vec<_> = headers
        .remove(CONNECTION)
        .filter(|value| value != "keep-alive")
        .collect();
    headers.retain(|name, value| {
        let name = name.as_str();
        // A backend that may not see the session may not replace it either.
        let sets_session = name == "set-cookie" && is_cookie(value.as_bytes(), session_cookie);
        let stops_here = is_hop_by_hop(name)
            || is_named_in(connection.iter().map(HeaderValue::as_bytes), name)
            || cors::overrules(origins, passage.incoming.head, name)
            || (sets_session && !passage.forwards_session());
        !stops_here
    });
}
