//! The headers that a backend gets.

use actix_http::Version;
use hyper::HeaderMap;
use hyper::header::{self as names, HeaderName, HeaderValue};
use magpie_services::Request;
use magpie_services::ows::is_parameter_cookie;

use super::hop::{hops_left, is_hop_by_hop, is_named_in};
use super::identity::identity_headers;
use crate::auth::{cookie_pairs, holds_personal_token};
use crate::gateway::judge::Incoming;
use crate::gateway::passage::Passage;
use crate::http::{Peer, header, may_hold_token};

const FORWARDED_FOR: HeaderName = HeaderName::from_static("x-forwarded-for");
const FORWARDED_PROTO: HeaderName = HeaderName::from_static("x-forwarded-proto");
const FORWARDED_HOST: HeaderName = HeaderName::from_static("x-forwarded-host");
const FORWARDED_PORT: HeaderName = HeaderName::from_static("x-forwarded-port");
const SCRIPT_NAME: HeaderName = HeaderName::from_static("x-script-name");
const FORWARDED_PREFIX: HeaderName = HeaderName::from_static("x-forwarded-prefix");
/// Room for the headers that are added to the caller's.
const ADDED: usize = 10;

/// The caller's headers that may pass, and ours.
pub(crate) fn for_backend(passage: &Passage<'_>) -> HeaderMap {
    let Incoming { head, caller, .. } = passage.incoming;
    let mut headers = HeaderMap::with_capacity(head.headers.len() + ADDED);
    copy_from_caller(passage, &mut headers);

    headers.insert(
        names::ACCEPT_ENCODING,
        const { HeaderValue::from_static("identity") },
    );
    if let Some(accept) = passage.handling.accept {
        headers.insert(names::ACCEPT, HeaderValue::from_static(accept));
    }
    let via = if head.version < Version::HTTP_11 {
        "1.0 magpie"
    } else {
        "1.1 magpie"
    };
    headers.append(names::VIA, HeaderValue::from_static(via));
    if let Some(hops) = hops_left(head) {
        headers.insert(names::MAX_FORWARDS, hops.saturating_sub(1).into());
    }
    add_way_in(passage.incoming, &mut headers);
    if passage.destination.service().gateway.identity_headers {
        for (name, value) in identity_headers(caller.principal(passage.snapshot.policy())) {
            put(
                &mut headers,
                HeaderName::from_static(name),
                value.as_bytes(),
            );
        }
    }
    headers
}

/// A part of a document cannot be filtered, and "not modified" would vouch for another caller's view.
/// The conditions of a write guard the backend's data, and stay.
pub(crate) fn ask_for_whole_reply(headers: &mut HeaderMap, request: &Request<'_>) {
    headers.remove(names::RANGE);
    headers.remove(names::IF_RANGE);
    if request.is_read() {
        headers.remove(names::IF_NONE_MATCH);
        headers.remove(names::IF_MODIFIED_SINCE);
    }
}

fn copy_from_caller(passage: &Passage<'_>, headers: &mut HeaderMap) {
    let head = passage.incoming.head;
    let used_authorization = passage.incoming.used_authorization();
    let connection = head
        .headers
        .get_all("connection")
        .map(|value| value.as_bytes());
    for (name, value) in &head.headers {
        let name = name.as_str();
        if is_withheld(name, used_authorization) || is_named_in(connection.clone(), name) {
            continue;
        }
        if name == "authorization" && holds_personal_token(value.as_bytes()) {
            continue;
        }
        // Front proxies repeat the address in headers such as `X-Original-URI`.
        let is_address = name == "referer" || name.ends_with("uri") || name.ends_with("url");
        if is_address && may_hold_token(value.as_bytes()) {
            continue;
        }
        if name == "cookie" && (passage.handling.takes_cookies || !passage.forwards_session()) {
            put(
                headers,
                names::COOKIE,
                &cookies_for_backend(passage, value.as_bytes()),
            );
        } else if let Ok(name) = HeaderName::from_bytes(name.as_bytes())
            && let Ok(value) = HeaderValue::from_bytes(value.as_bytes())
        {
            headers.append(name, value);
        }
    }
}

/// Whether a header of the caller's stops here.
fn is_withheld(name: &str, used_authorization: bool) -> bool {
    if name.contains('_') {
        // CGI and WSGI make `-` and `_` the same.
        let alias = name.replace('_', "-");
        return alias.starts_with("content-") || is_withheld(&alias, used_authorization);
    }
    is_hop_by_hop(name) || is_ours_to_set(name) || (name == "authorization" && used_authorization)
}

/// What a backend would believe, and so must not come from the caller.
fn is_ours_to_set(name: &str) -> bool {
    match name {
        // These make some frameworks serve another method or path than the one that was judged.
        "x-http-method-override"
        | "x-http-method"
        | "x-method-override"
        | "x-original-url"
        | "x-rewrite-url"
        | "x-script-name"
        | "script-name"
        | "path-info" => true,
        // As `HTTP_PROXY`, this would choose a CGI program's own proxy.
        "proxy" => true,
        "host" | "expect" | "accept-encoding" | "forwarded" | "x-real-ip" => true,
        _ => name.starts_with("x-forwarded-"),
    }
}

/// Tells the backend how the caller reached us, so that it can write its links.
fn add_way_in(incoming: &Incoming<'_>, headers: &mut HeaderMap) {
    let config = &incoming.shared.config;
    let public = &config.urls.protected_url;
    let peer = Peer::of(config, incoming.head);
    let received = &incoming.head.headers;

    let mut chain = String::new();
    let mut scheme = public.scheme();
    let mut host = public.authority();
    let mut given_port = None;
    if peer.is_trusted {
        for addresses in received
            .get_all("x-forwarded-for")
            .filter_map(|value| value.to_str().ok())
        {
            chain.extend([addresses, ", "]);
        }
        scheme = header(received, "x-forwarded-proto").unwrap_or(scheme);
        host = header(received, "x-forwarded-host").unwrap_or(host);
        given_port = header(received, "x-forwarded-port").filter(|it| it.parse::<u16>().is_ok());
    }
    let port_in_host = host.rsplit_once(':').map(|(_, port)| port);
    let port = given_port
        .or(port_in_host.filter(|port| port.parse::<u16>().is_ok()))
        .unwrap_or(if scheme == "https" { "443" } else { "80" });
    chain += &peer.address.to_string();

    // The service's name stays as the caller spelled it.
    let service = incoming
        .target
        .trim_start_matches('/')
        .split(['/', '?'])
        .next();
    let prefix = [
        public.path().trim_end_matches('/'),
        "/",
        service.unwrap_or_default(),
    ]
    .concat();

    put(headers, FORWARDED_FOR, chain.as_bytes());
    put(headers, FORWARDED_PROTO, scheme.as_bytes());
    put(headers, FORWARDED_HOST, host.as_bytes());
    put(headers, FORWARDED_PORT, port.as_bytes());
    put(headers, FORWARDED_PREFIX, prefix.as_bytes());
    put(headers, SCRIPT_NAME, prefix.as_bytes());
}

/// Adds a header, unless its value is empty or could end the line.
fn put(headers: &mut HeaderMap, name: HeaderName, value: &[u8]) {
    if !value.is_empty()
        && let Ok(value) = HeaderValue::from_bytes(value)
    {
        headers.append(name, value);
    }
}

/// Whether a `name=value` pair, or a `Set-Cookie` line, is of the cookie with that name.
pub(super) fn is_cookie(pair: &[u8], name: &str) -> bool {
    let key = pair.split(|byte| *byte == b'=').next().unwrap_or_default();
    key.trim_ascii() == name.as_bytes()
}

/// A `Cookie` line without the session, unless the backend may see that, and without what the backend
/// could read as a parameter.
fn cookies_for_backend(passage: &Passage<'_>, line: &[u8]) -> Vec<u8> {
    let session = &passage.incoming.shared.auth.sessions.name;
    let is_withheld = |pair: &[u8]| {
        (is_cookie(pair, session) && !passage.forwards_session())
            || (passage.handling.takes_cookies && is_parameter_cookie(pair))
    };
    let kept = cookie_pairs(line).filter(|pair| !pair.is_empty() && !is_withheld(pair));
    kept.collect::<Vec<_>>().join(&b"; "[..])
}
