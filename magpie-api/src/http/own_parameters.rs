//! The parameters of a query that are for the gateway, and never for a backend.

use std::borrow::Cow;

use magpie_core::Secret;
use percent_encoding::{percent_decode, percent_decode_str};

pub(crate) const TOKEN_PARAMETER: &str = "magpie_token";
const LOGIN_PARAMETER: &str = "magpie_login";

pub(crate) struct OwnParameters<'a> {
    /// The target without them.
    pub(crate) target: Cow<'a, str>,
    pub(crate) token: Option<Secret>,
    /// Whether the caller wants to be asked for a password.
    pub(crate) asks_to_sign_in: bool,
}

impl<'a> OwnParameters<'a> {
    pub(crate) fn take_from(target: &'a str) -> Self {
        let mut own = Self {
            target: target.into(),
            token: None,
            asks_to_sign_in: false,
        };
        let Some((path, query)) = target.split_once('?') else {
            return own;
        };
        // Some clients put their own `?` after whatever address they are given.
        if !query.split(['&', '?']).any(|pair| own_key(pair).is_some()) {
            return own;
        }
        let mut path = path.to_owned();
        let mut kept = Vec::new();
        for joined in query.split('&') {
            let mut others = Vec::new();
            for pair in joined.split('?') {
                match own_key(pair) {
                    Some(LOGIN_PARAMETER) => own.asks_to_sign_in = true,
                    Some(_) => {
                        let (_, value) = pair.split_once('=').unwrap_or_default();
                        // A TMS client puts the tile's path after it.
                        let (secret, tile) = value.split_at(value.find('/').unwrap_or(value.len()));
                        own.token =
                            Some(Secret::new(percent_decode_str(secret).decode_utf8_lossy()));
                        path.push_str(tile);
                    }
                    None => others.push(pair),
                }
            }
            kept.push(others.join("?"));
        }
        kept.retain(|pair| !pair.is_empty());
        own.target = match kept.join("&") {
            query if query.is_empty() => path.into(),
            query => format!("{path}?{query}").into(),
        };
        own
    }
}

/// Whether an address may hold a token, in its query or anywhere else.
pub(crate) fn may_hold_token(address: &[u8]) -> bool {
    let decoded: Vec<_> = percent_decode(address)
        .map(|byte| byte.to_ascii_lowercase())
        .collect();
    memchr::memmem::find(&decoded, TOKEN_PARAMETER.as_bytes()).is_some()
}

/// Clients change the case of keys, and some encode the `_`.
fn own_key(pair: &str) -> Option<&'static str> {
    if !pair.starts_with(['m', 'M', '%']) {
        return None;
    }
    let key = percent_decode_str(pair.split('=').next()?)
        .decode_utf8()
        .ok()?;
    [TOKEN_PARAMETER, LOGIN_PARAMETER]
        .into_iter()
        .find(|own| own.eq_ignore_ascii_case(&key))
}
