//! Giving a request the form that it would have had over HTTP/1.1, so that every rule holds for both.

use std::net::SocketAddr;

use actix_http::header::{
    CONTENT_LENGTH, CONTENT_TYPE, COOKIE, HOST, HeaderMap, HeaderValue, TRANSFER_ENCODING,
};
use actix_http::{BoxedPayloadStream, Payload, Request, StatusCode, Uri};
use h2::RecvStream;

use super::inbox::Inbox;
use crate::http::{Response, declared_length};
use crate::server::limits::{LONGEST_TARGET, MOST_HEADERS, refusal, target_too_long};

/// What the parser of HTTP/1.1 would have refused, and h2 lets pass.
pub(super) enum Flaw {
    TargetTooLong,
    TooManyHeaders,
    Malformed(&'static str),
}

impl Flaw {
    pub(super) fn response(&self) -> Response {
        match self {
            Self::TargetTooLong => target_too_long(),
            Self::TooManyHeaders => refusal(
                StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE,
                &format!("The request has more than the limit of {MOST_HEADERS} headers."),
            ),
            Self::Malformed(cause) => refusal(
                StatusCode::BAD_REQUEST,
                &format!("The request is refused: {cause}."),
            ),
        }
    }
}

pub(super) fn as_in_http1(
    request: http02::Request<RecvStream>,
    peer: Option<SocketAddr>,
) -> Result<Request, Flaw> {
    let (parts, body) = request.into_parts();
    let target = parts.uri.path_and_query().map_or("", |it| it.as_str());
    if target.len() > LONGEST_TARGET {
        return Err(Flaw::TargetTooLong);
    }
    let mut request = Request::new();
    let head = request.head_mut();
    let headers = &mut head.headers;
    for (name, value) in &parts.headers {
        // HTTP/1.1 takes these blanks off, so the backend would see another value than we do.
        if value.as_bytes().trim_ascii().len() != value.len() {
            return Err(Flaw::Malformed(
                "a header's value starts or ends with a blank",
            ));
        }
        if name.as_str().contains('"') {
            return Err(Flaw::Malformed("a header's name has a quotation mark"));
        }
        headers.append(name.clone(), value.clone());
    }
    join_cookies(headers);
    if [HOST, CONTENT_LENGTH, CONTENT_TYPE]
        .iter()
        .any(|name| headers.get_all(name).len() > 1)
    {
        return Err(Flaw::Malformed(
            "it repeats Host, Content-Length or Content-Type",
        ));
    }
    add_host(&parts.uri, headers)?;
    if headers.len() > MOST_HEADERS {
        return Err(Flaw::TooManyHeaders);
    }
    let payload = payload(body, headers)?;
    head.method = parts.method;
    head.uri = parts.uri;
    head.version = parts.version;
    head.peer_addr = peer;
    Ok(request.replace_payload(payload).0)
}

/// A client may send each cookie as a header of its own (RFC 9113, section 8.2.3).
fn join_cookies(headers: &mut HeaderMap) {
    if headers.get_all(COOKIE).len() > 1 {
        let cookies: Vec<_> = headers.get_all(COOKIE).map(HeaderValue::as_bytes).collect();
        if let Ok(joined) = HeaderValue::from_bytes(&cookies.join(&b"; "[..])) {
            headers.insert(COOKIE, joined);
        }
    }
}

/// `:authority` stands for `Host` (RFC 9113, section 8.3.1).
fn add_host(uri: &Uri, headers: &mut HeaderMap) -> Result<(), Flaw> {
    let given = headers.get(HOST).map(HeaderValue::as_bytes);
    let authority = uri.authority().map(|it| it.as_str().as_bytes());
    let host = authority
        .or(given)
        .filter(|host| given.is_none_or(|given| given.eq_ignore_ascii_case(host)))
        .filter(|host| !host.is_empty() && !host.iter().any(|byte| b"@/?#".contains(byte)))
        .and_then(|host| HeaderValue::from_bytes(host).ok())
        .ok_or(Flaw::Malformed("it does not name one host"))?;
    headers.insert(HOST, host);
    Ok(())
}

/// A body needs no header here. One that has none is called chunked, or it would pass for no body at all.
fn payload(body: RecvStream, headers: &mut HeaderMap) -> Result<Payload, Flaw> {
    match (declared_length(headers), body.is_end_stream()) {
        (Some(0), _) | (None, true) => return Ok(Payload::None),
        (Some(_), true) => return Err(Flaw::Malformed("its body is shorter than it says")),
        (Some(_), false) => {}
        (None, false) => {
            headers.remove(CONTENT_LENGTH);
            headers.insert(TRANSFER_ENCODING, HeaderValue::from_static("chunked"));
        }
    }
    let parts: BoxedPayloadStream = Box::pin(Inbox::new(body));
    Ok(Payload::from(parts))
}
