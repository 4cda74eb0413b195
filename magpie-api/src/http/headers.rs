//! Reading one header of a request, and adding one to a response.

use actix_http::header::{ACCEPT_ENCODING, HeaderMap, HeaderName, HeaderValue};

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

/// Whether a request's `Accept-Encoding` allows gzip (RFC 9110, section 12.5.3).
pub(crate) fn accepts_gzip(headers: &HeaderMap) -> bool {
    let lines = headers
        .get_all(ACCEPT_ENCODING)
        .filter_map(|line| line.to_str().ok());
    let mut accepts_any = false;
    for item in lines.flat_map(|line| line.split(',')) {
        let (coding, weight) = item.split_once(';').unwrap_or((item, "q=1"));
        let weight = weight
            .split_once('=')
            .map(|(_, number)| number.trim().parse::<f32>());
        let is_accepted = matches!(weight, Some(Ok(weight)) if weight > 0.0);
        match coding.trim() {
            "*" => accepts_any = is_accepted,
            coding if is_gzip(coding.as_bytes()) => return is_accepted,
            _ => {}
        }
    }
    accepts_any
}

pub(crate) fn is_gzip(coding: &[u8]) -> bool {
    coding.eq_ignore_ascii_case(b"gzip") || coding.eq_ignore_ascii_case(b"x-gzip")
}

/// The value of `WWW-Authenticate` that asks for a password.
pub(crate) const BASIC_CHALLENGE: &str = r#"Basic realm="Magpie", charset="UTF-8""#;

/// Whether a browser sent the request. It would answer a challenge with a password dialog of its own.
pub(crate) fn is_from_browser(headers: &HeaderMap) -> bool {
    // Over plain HTTP, browsers leave the first of these out.
    headers.contains_key("sec-fetch-mode")
        || header(headers, "accept").is_some_and(|types| types.starts_with("text/html"))
}

/// Whether a browser will show the answer as a page.
pub(crate) fn is_navigation(headers: &HeaderMap) -> bool {
    match header(headers, "sec-fetch-mode") {
        Some(mode) => mode == "navigate",
        // Over plain HTTP only this tells. `Accept` does not, since Java's clients ask for HTML too.
        None => headers.contains_key("upgrade-insecure-requests"),
    }
}
