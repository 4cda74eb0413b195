//! Letting pages on the origins that a service lists use it.

use actix_http::StatusCode;
use actix_http::header::HeaderValue;
use actix_http::{Method, RequestHead};
use magpie_services::Request;

use super::shared::Shared;
use crate::http::{Raw, Response, append, header};

/// The value for `Access-Control-Allow-Origin`, if the request comes from a listed origin.
pub(super) fn allowed_origin(shared: &Shared, head: &RequestHead, target: &str) -> Option<String> {
    let origin = header(&head.headers, "origin")?;
    shared.policy.store.with_snapshot(|snapshot| {
        let listed = &snapshot
            .site()
            .service_for(&Request::new("GET", target))?
            .1
            .gateway
            .cors_origins;
        let by_name = listed
            .iter()
            .any(|other| other.eq_ignore_ascii_case(origin))
            .then(|| origin.to_owned());
        by_name.or_else(|| listed.iter().find(|other| *other == "*").cloned())
    })
}

/// A preflight carries no credentials, so it is answered here and never judged.
pub(super) fn preflight(head: &RequestHead) -> Option<Response> {
    let method = header(&head.headers, "access-control-request-method")
        .filter(|_| head.method == Method::OPTIONS)?;
    let headers =
        header(&head.headers, "access-control-request-headers").unwrap_or("authorization");
    let raw = Raw {
        status: StatusCode::NO_CONTENT,
        headers: Vec::new(),
        body: Vec::new(),
    }
    .with("access-control-max-age", "600");
    Some(
        raw.with("access-control-allow-methods", method)
            .with("access-control-allow-headers", headers)
            .into_response(),
    )
}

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
