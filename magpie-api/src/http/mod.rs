//! Reading requests and writing answers, for the gateway, the REST API and the pages alike.

mod body;
mod cross_site;
mod error;
mod fields;
mod format;
mod peer;
mod port;
mod reply;

use actix_http::header::{HeaderMap, HeaderName, HeaderValue};

pub(crate) use self::body::{BodyError, declared_length, read_body};
pub(crate) use self::cross_site::is_cross_site;
pub(crate) use self::error::{ApiError, ApiResult};
pub(crate) use self::fields::{Fields, is_true};
pub(crate) use self::format::{Format, xml_text};
pub(crate) use self::peer::Peer;
pub(crate) use self::port::Port;
pub(crate) use self::reply::{Answer, Envelope, Exchange, Failure, Nothing, Raw, Reply};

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
