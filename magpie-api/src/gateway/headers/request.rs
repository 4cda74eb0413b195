//! The headers that a backend gets.

use actix_http::Version;
use actix_http::header::{ACCEPT_ENCODING, CONNECTION};
use magpie_services::Request;
use magpie_services::ows::is_parameter_cookie;

use super::hop::{hops_left, is_hop_by_hop, is_named_in};
use super::identity::identity_headers;
use crate::auth::{cookie_pairs, holds_personal_token};
use crate::gateway::judge::Incoming;
use crate::gateway::passage::Passage;
use crate::gateway::signature;
use crate::gateway::upstream::Backend;
use crate::http::{Peer, accepts_gzip, header, may_hold_token};

/// Gives `add` the caller's headers that may pass, and ours, with names in lower case.
pub(crate) fn for_backend(
    passage: &Passage<'_>,
    backend: &Backend,
    add: &mut impl FnMut(&str, &[u8]),
) {
    let Incoming { head, caller, .. } = passage.incoming;
    let hops = hops_left(head).map(|hops| hops.saturating_sub(1).to_string());
    let replacements = [
        ("host", Some(backend.host())),
        (
            "authorization",
            backend
                .authorization()
                .filter(|_| passage.signing_region().is_none()),
        ),
        ("accept", passage.handling.accept),
        ("accept-encoding", codings_for_backend(passage)),
        ("max-forwards", hops.as_deref()),
    ];
    for (name, value) in replacements {
        if let Some(value) = value {
            add(name, value.as_bytes());
        }
    }
    copy_from_caller(passage, &mut |name, value| {
        if !replacements
            .iter()
            .any(|(own, value)| value.is_some() && *own == name)
        {
            add(name, value);
        }
    });

    let via = match head.version {
        Version::HTTP_2 => "2 magpie",
        Version::HTTP_11 => "1.1 magpie",
        _ => "1.0 magpie",
    };
    add("via", via.as_bytes());
    let add_unless_empty = &mut |name: &str, value: &str| {
        if !value.is_empty() {
            add(name, value.as_bytes());
        }
    };
    if passage.destination.interface().is_told_its_public_address() {
        add_way_in(passage.incoming, add_unless_empty);
    } else {
        add_unless_empty("x-forwarded-for", &addresses_so_far(passage.incoming));
    }
    if passage.destination.service().gateway.identity_headers {
        for (name, value) in identity_headers(caller.principal(passage.snapshot.policy())) {
            add_unless_empty(name, &value);
        }
    }
}

/// A part of a document cannot be filtered, and "not modified" would vouch for another caller's view.
/// The conditions of a write guard the backend's data, and stay.
pub(crate) fn prevents_whole_reply(name: &str, request: &Request<'_>) -> bool {
    match name {
        "range" | "if-range" => true,
        "if-none-match" | "if-modified-since" => request.is_read(),
        _ => false,
    }
}

/// What to say in the place of the caller's `Accept-Encoding`. A reply that may have to be read must be in a coding
/// that both we and the caller know. Saying nothing would allow any.
fn codings_for_backend(passage: &Passage<'_>) -> Option<&'static str> {
    let headers = &passage.incoming.head.headers;
    if !headers.contains_key(ACCEPT_ENCODING) {
        return Some("identity");
    }
    let may_be_read = passage.may_read_whole_reply() || passage.handling.may_have_links;
    may_be_read.then(|| {
        if accepts_gzip(headers) {
            "gzip"
        } else {
            "identity"
        }
    })
}

fn copy_from_caller(passage: &Passage<'_>, add: &mut impl FnMut(&str, &[u8])) {
    let head = passage.incoming.head;
    let used_authorization = passage.incoming.used_authorization();
    let is_signed = passage.signing_region().is_some();
    let connection = head
        .headers
        .get_all(CONNECTION)
        .map(|value| value.as_bytes());
    for (name, value) in &head.headers {
        let name = name.as_str();
        let value = value.as_bytes();
        if is_withheld(name, used_authorization) || is_named_in(connection.clone(), name) {
            continue;
        }
        if is_signed && !signature::passes_to_store(name) {
            continue;
        }
        if name == "authorization" && holds_token_of_ours(passage, value) {
            continue;
        }
        // Front proxies repeat the address in headers such as `X-Original-URI`.
        let is_address = name == "referer" || name.ends_with("uri") || name.ends_with("url");
        if is_address && may_hold_token(value) {
            continue;
        }
        if name == "cookie" && (passage.handling.takes_cookies || !passage.forwards_session()) {
            let kept = cookies_for_backend(passage, value);
            if !kept.is_empty() {
                add(name, &kept);
            }
        } else {
            add(name, value);
        }
    }
}

/// A network token that has ended, or that this node has yet to learn of, can be told only by its form. That is
/// enough, unless the backend has tokens of its own.
fn holds_token_of_ours(passage: &Passage<'_>, authorization: &[u8]) -> bool {
    let auth = &passage.incoming.shared.auth;
    if holds_personal_token(authorization) {
        true
    } else if passage.destination.service().gateway.backend_authorization {
        auth.holds_network_token(authorization, passage.incoming.head.uri.query())
    } else {
        auth.may_hold_network_token(authorization)
    }
}

/// Whether a header of the caller's stops here.
fn is_withheld(name: &str, used_authorization: bool) -> bool {
    if name.contains('_') {
        // CGI and WSGI make `-` and `_` the same.
        let alias = name.replace('_', "-");
        return alias.starts_with("content-")
            || alias == "accept-encoding"
            || is_withheld(&alias, used_authorization);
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
        "host" | "expect" | "forwarded" | "x-real-ip" => true,
        _ => name.starts_with("x-forwarded-"),
    }
}

/// Tells the backend how the caller reached us, so that it can write its links.
fn add_way_in(incoming: &Incoming<'_>, add: &mut impl FnMut(&str, &str)) {
    let config = &incoming.shared.config;
    let public = &config.urls.protected_url;
    let peer = Peer::of(config, incoming.head);
    let received = &incoming.head.headers;

    let mut scheme = public.scheme();
    let mut host = public.authority();
    let mut given_port = None;
    if peer.is_trusted {
        scheme = header(received, "x-forwarded-proto").unwrap_or(scheme);
        host = header(received, "x-forwarded-host").unwrap_or(host);
        given_port = header(received, "x-forwarded-port").filter(|it| it.parse::<u16>().is_ok());
    }
    let port_in_host = host.rsplit_once(':').map(|(_, port)| port);
    let port = given_port
        .or(port_in_host.filter(|port| port.parse::<u16>().is_ok()))
        .unwrap_or(if scheme == "https" { "443" } else { "80" });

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

    add("x-forwarded-for", &addresses_so_far(incoming));
    add("x-forwarded-proto", scheme);
    add("x-forwarded-host", host);
    add("x-forwarded-port", port);
    add("x-forwarded-prefix", &prefix);
    add("x-script-name", &prefix);
}

/// The value of `X-Forwarded-For`.
fn addresses_so_far(incoming: &Incoming<'_>) -> String {
    let peer = Peer::of(&incoming.shared.config, incoming.head);
    let received = &incoming.head.headers;
    let mut chain = String::new();
    if peer.is_trusted {
        for addresses in received
            .get_all("x-forwarded-for")
            .filter_map(|value| value.to_str().ok())
        {
            chain.extend([addresses, ", "]);
        }
    }
    chain.push_str(&peer.address.to_string());
    chain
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
