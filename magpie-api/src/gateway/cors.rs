//! Letting pages on the origins that a service lists use it.

use actix_http::header::HeaderValue;
use actix_http::{Method, RequestHead, StatusCode};
use magpie_services::Request;

use super::shared::Shared;
use crate::http::{Raw, Response, append, header};

/// The value for `Access-Control-Allow-Origin`, if the request comes from a listed origin.
pub(super) fn allowed_origin(shared: &Shared, head: &RequestHead, target: &str) -> Option<String> {
    let origin = header(&head.headers, "origin")?;
    let snapshot = shared.policy.store.snapshot();
    let (_, service) = snapshot.site().service_for(&Request::new("GET", target))?;
    admitted(&service.gateway.cors_origins, origin).map(str::to_owned)
}

/// Whether a header of the backend's must not reach the caller. Where a service lists origins, that
/// list alone says who is let in. The backend may only show more of its headers to those who are.
pub(super) fn overrules(listed: &[String], head: &RequestHead, name: &str) -> bool {
    if listed.is_empty() {
        return false;
    }
    if name == "access-control-expose-headers" {
        let origin = header(&head.headers, "origin");
        return origin.and_then(|origin| admitted(listed, origin)).is_none();
    }
    name.starts_with("access-control-") || name == "timing-allow-origin"
}

/// The origin if it is listed, or else `*` if that is.
fn admitted<'a>(listed: &[String], origin: &'a str) -> Option<&'a str> {
    if listed
        .iter()
        .any(|other| other.eq_ignore_ascii_case(origin))
    {
        return Some(origin);
    }
    listed.iter().any(|other| other == "*").then_some("*")
}

/// A preflight carries no credentials, so it is answered here and never judged.
pub(super) fn preflight(head: &RequestHead) -> Option<Response> {
    if head.method != Method::OPTIONS {
        return None;
    }
    let method = header(&head.headers, "access-control-request-method")?;
    let headers =
        header(&head.headers, "access-control-request-headers").unwrap_or("authorization");
    let empty = Raw {
        status: StatusCode::NO_CONTENT,
        headers: Vec::new(),
        body: Vec::new(),
    };
    let answer = empty
        .with("access-control-max-age", "600")
        .with("access-control-allow-methods", method)
        .with("access-control-allow-headers", headers);
    Some(answer.into_response())
}

/// Lets a page of that origin read the response, whatever the backend said.
pub(super) fn allow(response: &mut Response, origin: &str) {
    for name in [
        "access-control-allow-origin",
        "access-control-allow-credentials",
    ] {
        response.headers_mut().remove(name);
    }
    append(response, "access-control-allow-origin", origin);
    if !response
        .headers()
        .get_all("vary")
        .any(|value| value == "Origin")
    {
        append(response, "vary", HeaderValue::from_static("Origin"));
    }
    append(
        response,
        "access-control-expose-headers",
        "Content-Range, Content-Disposition, Location",
    );
    // Any page may read what is public, but only a named one may use the caller's session.
    if origin != "*" {
        append(response, "access-control-allow-credentials", "true");
    }
}
