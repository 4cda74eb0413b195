//! Reading one header of a request, and adding one to a response.

use actix_http::header::{HeaderMap, HeaderName, HeaderValue};

pub(crate) type Response = actix_http::Response<actix_http::body::BoxBody>;

/// A header as text, if it is there and is UTF-8.
pub(crate) fn header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    std::str::from_utf8(headers.get(name)?.as_bytes()).ok()
}

/// Adds a header. A value that could end the line is left out.
pub(crate) fn append(response: &mut Response, name: &'static str, value: impl AsRef<[u8]>) {
    if let Ok(value) = HeaderValue::from_bytes(value.as_ref()) {
        response
            .headers_mut()
            .append(HeaderName::from_static(name), value);
    }
}

/// The value of `WWW-Authenticate` that asks for a password.
pub(crate) const BASIC_CHALLENGE: &str = r#"Basic realm="Magpie", charset="UTF-8""#;

/// Whether a browser sent the request. It would answer a challenge with a password dialog of its own.
pub(crate) fn is_from_browser(headers: &HeaderMap) -> bool {
    // Over plain HTTP, browsers leave the first of these out.
    headers.contains_key("sec-fetch-mode")
        || header(headers, "accept").is_some_and(|types| types.starts_with("text/html"))
}
