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
