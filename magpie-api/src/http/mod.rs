//! How a request outside the gateway reaches its handler, and how the answer is written.
//!
//! The contract fixes an order of checks, and routing rules, that actix-web's router does not have. So routes are a
//! table of our own, from which the OpenAPI document is made too. Every handler runs on the blocking pool.

mod body;
mod call;
mod cross_site;
mod dispatch;
mod error;
mod fields;
mod format;
mod level;
mod openapi;
mod peer;
mod reply;
mod route;
mod router;

use actix_http::header::{HeaderMap, HeaderName, HeaderValue};

pub(crate) use self::body::{BodyError, declared_length, read_body};
pub(crate) use self::call::Call;
pub(crate) use self::dispatch::answer;
pub(crate) use self::error::{ApiError, ApiResult};
pub(crate) use self::fields::Fields;
pub(crate) use self::format::xml_text;
pub(crate) use self::level::{Admin, Context, Level, Owner, Public, Scraper, SignedIn};
pub(crate) use self::openapi::document;
pub(crate) use self::peer::Peer;
pub(crate) use self::reply::{Answer, Nothing, Raw, Reply};
pub(crate) use self::route::{Input, Route};
pub(crate) use self::router::Router;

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
