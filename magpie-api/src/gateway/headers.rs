//! Which headers pass through the proxy, in each direction.

use actix_http::{Method, RequestHead, Version};
use hyper::HeaderMap;
use hyper::header::{self as names, HeaderName, HeaderValue};
use magpie_core::Principal;

use super::shared::Shared;
use crate::auth::cookie_pairs;
use crate::http::{Peer, Response, header};

/// About one connection only (RFC 9110, section 7.6.1), or set afresh for the next one.
fn is_hop_by_hop(name: &str) -> bool {
    matches!(
        name,
        "connection"
            | "keep-alive"
            | "te"
            | "trailer"
            | "transfer-encoding"
            | "upgrade"
            | "public"
            | "content-length"
    ) || name.starts_with("proxy-")
}

/// What a backend would believe, and so must not come from the caller.
fn is_ours_to_set(name: &str) -> bool {
    match name.strip_prefix("x-") {
        // The first five make some frameworks serve another method or path than the one that was judged.
        Some(
            "http-method-override"
            | "http-method"
            | "method-override"
            | "original-url"
            | "rewrite-url"
            | "real-ip"
            | "script-name",
        ) => true,
        Some(rest) => rest.starts_with("forwarded-"),
        None => {
            matches!(
                name,
                "host"
                    | "expect"
                    | "accept-encoding"
                    | "forwarded"
                    | "proxy"
                    | "script-name"
                    | "path-info"
            )
        }
    }
}

/// Whether a `Connection` header names this one. It cannot take away the headers by which the body was judged.
fn is_named_in<'a>(mut connection: impl Iterator<Item = &'a [u8]>, name: &str) -> bool {
    !name.starts_with("content-")
        && connection.any(|list| {
            list.split(|byte| *byte == b',')
                .any(|it| it.trim_ascii().eq_ignore_ascii_case(name.as_bytes()))
        })
}

/// How many more times an `OPTIONS` may be passed on (RFC 9110, section 7.6.2).
pub(super) fn hops_left(head: &RequestHead) -> Option<u32> {
    (head.method == Method::OPTIONS).then(|| header(&head.headers, "max-forwards")?.parse().ok())?
}

pub(super) struct Forwarding<'a> {
    pub(super) shared: &'a Shared,
    pub(super) head: &'a RequestHead,
    /// The service's name, as the caller spelled it.
    pub(super) service: &'a str,
    pub(super) forwards_session: bool,
    /// Whether `Authorization` was for us.
    pub(super) consumed_authorization: bool,
    pub(super) identity: Option<Principal<'a>>,
}

impl Forwarding<'_> {
    pub(super) fn request_headers(&self) -> HeaderMap {
        let incoming = &self.head.headers;
        let (mut headers, connection) = (
            HeaderMap::with_capacity(incoming.len() + 8),
            incoming.get_all("connection"),
        );
        for (name, value) in incoming {
            let name = name.as_str();
            let is_dropped = |name| {
                is_hop_by_hop(name)
                    || is_ours_to_set(name)
                    || (name == "authorization" && self.consumed_authorization)
            };
            // CGI and WSGI make `-` and `_` the same.
            let alias = name.contains('_').then(|| name.replace('_', "-"));
            if is_dropped(name)
                || alias
                    .as_deref()
                    .is_some_and(|alias| is_dropped(alias) || alias.starts_with("content-"))
                || is_named_in(connection.clone().map(|it| it.as_bytes()), name)
            {
                continue;
            }
            if name == "cookie" && !self.forwards_session {
                put(
                    &mut headers,
                    names::COOKIE,
                    &without_cookie(value.as_bytes(), &self.shared.auth.sessions.name),
                );
            } else if let (Ok(name), Ok(value)) = (
                HeaderName::from_bytes(name.as_bytes()),
                HeaderValue::from_bytes(value.as_bytes()),
            ) {
                headers.append(name, value);
            }
        }
        headers.insert(
            names::ACCEPT_ENCODING,
            const { HeaderValue::from_static("identity") },
        );
        let via = if self.head.version < Version::HTTP_11 {
            "1.0 magpie"
        } else {
            "1.1 magpie"
        };
        headers.append(names::VIA, HeaderValue::from_static(via));
        if let Some(hops) = hops_left(self.head) {
            headers.insert(names::MAX_FORWARDS, hops.saturating_sub(1).into());
        }
        self.add_origin(&mut headers);
        for (name, value) in self.identity.into_iter().flat_map(identity_headers) {
            put(
                &mut headers,
                HeaderName::from_static(name),
                value.as_bytes(),
            );
        }
        headers
    }

    /// Tells the backend how the caller reached us, so that it can write its links.
    fn add_origin(&self, headers: &mut HeaderMap) {
        let (peer, public) = (
            Peer::of(&self.shared.config, self.head),
            &self.shared.config.urls.protected_url,
        );
        let passed_on = |name| {
            peer.is_trusted
                .then(|| header(&self.head.headers, name))
                .flatten()
        };
        let earlier = self
            .head
            .headers
            .get_all("x-forwarded-for")
            .filter(|_| peer.is_trusted)
            .filter_map(|it| it.to_str().ok());
        let chain = earlier
            .flat_map(|addresses| [addresses, ", "])
            .collect::<String>()
            + peer.address.to_string().as_str();
        let prefix = [public.path().trim_end_matches('/'), "/", self.service].concat();
        put(
            headers,
            const { HeaderName::from_static("x-forwarded-for") },
            chain.as_bytes(),
        );
        put(
            headers,
            const { HeaderName::from_static("x-forwarded-proto") },
            passed_on("x-forwarded-proto")
                .unwrap_or(public.scheme())
                .as_bytes(),
        );
        put(
            headers,
            const { HeaderName::from_static("x-forwarded-host") },
            passed_on("x-forwarded-host")
                .unwrap_or(public.authority())
                .as_bytes(),
        );
        put(
            headers,
            const { HeaderName::from_static("x-forwarded-prefix") },
            prefix.as_bytes(),
        );
    }

    /// Copies a backend's headers to our answer.
    pub(super) fn copy_reply_headers(&self, from: &HeaderMap, response: &mut Response) {
        let connection = from.get_all(names::CONNECTION);
        for (name, value) in from {
            let (name, value) = (name.as_str(), value.as_bytes());
            // A backend that may not see the session may not replace it either.
            let sets_session = name == "set-cookie"
                && !self.forwards_session
                && is_cookie(value, &self.shared.auth.sessions.name);
            if sets_session
                || is_hop_by_hop(name)
                || is_named_in(connection.iter().map(HeaderValue::as_bytes), name)
            {
                continue;
            }
            if let (Ok(name), Ok(value)) = (name.try_into(), value.try_into()) {
                response.headers_mut().append(name, value);
            }
        }
    }
}

/// `X-Forwarded-User`, `-Email` and `-Groups`. A caller without credentials has none.
pub(super) fn identity_headers(caller: Principal<'_>) -> Vec<(&'static str, String)> {
    let Some(user) = caller.user().filter(|_| !caller.is_anonymous()) else {
        return Vec::new();
    };
    let mut groups: Vec<_> = caller
        .policy()
        .groups_of(user.id)
        .map(|group| group.name.replace(',', "%2C"))
        .collect();
    groups.sort();
    vec![
        ("x-forwarded-user", user.name.clone()),
        ("x-forwarded-email", user.email.clone()),
        ("x-forwarded-groups", groups.join(",")),
    ]
}

fn put(headers: &mut HeaderMap, name: HeaderName, value: &[u8]) {
    if let Some(value) = HeaderValue::from_bytes(value)
        .ok()
        .filter(|value| !value.is_empty())
    {
        headers.append(name, value);
    }
}

fn is_cookie(pair: &[u8], name: &str) -> bool {
    pair.split(|byte| *byte == b'=')
        .next()
        .is_some_and(|key| key.trim_ascii() == name.as_bytes())
}

fn without_cookie(line: &[u8], name: &str) -> Vec<u8> {
    let kept = cookie_pairs(line).filter(|pair| !pair.is_empty() && !is_cookie(pair, name));
    kept.collect::<Vec<_>>().join(&b"; "[..])
}
