//! The headers of a backend's that the caller gets.

use hyper::HeaderMap;
use hyper::header::{CONNECTION, HeaderValue};

use super::hop::{is_hop_by_hop, is_named_in};
use super::request::is_cookie;
use crate::gateway::cors;
use crate::gateway::passage::Passage;
use crate::http::Response;

/// Copies a backend's headers to our answer.
pub(crate) fn copy_from_backend(
    passage: &Passage<'_>,
    headers: &HeaderMap,
    response: &mut Response,
) {
    let session_cookie = &passage.incoming.shared.auth.sessions.name;
    let origins = &passage.destination.service().gateway.cors_origins;
    let connection = headers.get_all(CONNECTION);
    for (name, value) in headers {
        let name = name.as_str();
        let value = value.as_bytes();
        if is_hop_by_hop(name) || is_named_in(connection.iter().map(HeaderValue::as_bytes), name) {
            continue;
        }
        if cors::overrules(origins, passage.incoming.head, name) {
            continue;
        }
        // A backend that may not see the session may not replace it either.
        if name == "set-cookie" && is_cookie(value, session_cookie) && !passage.forwards_session() {
            continue;
        }
        if let Ok(name) = name.try_into()
            && let Ok(value) = value.try_into()
        {
            response.headers_mut().append(name, value);
        }
    }
}
