//! Reading `Authorization: Basic` and `Bearer`.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_PAD_INDIFFERENT as BASE64;
use magpie_core::Secret;
use magpie_core::network::TokenHash;

use super::network;
use super::rejected::Rejected;

/// An `Authorization` header whose scheme is one of ours.
pub(super) struct Authorization<'a> {
    /// The whole value of the header.
    pub(super) header: &'a [u8],
    /// The outside provider that the query names for a bearer token.
    pub(super) provider: Option<String>,
    scheme: Scheme,
    /// What follows the scheme.
    encoded: &'a [u8],
}

enum Scheme {
    Basic,
    Bearer,
}

/// A password with its login, or a token.
pub(super) struct Credentials {
    /// The user name or address. A bearer token has none.
    pub(super) login: Option<String>,
    pub(super) secret: Secret,
}

impl<'a> Authorization<'a> {
    /// Recognises the scheme. Decoding waits, since a header that is remembered never needs it.
    pub(super) fn read(header: &'a [u8], query: Option<&str>) -> Option<Self> {
        let blank = header.iter().position(|byte| *byte == b' ');
        let (word, encoded) = header.split_at(blank.unwrap_or(header.len()));
        let scheme = if word.eq_ignore_ascii_case(b"basic") {
            Scheme::Basic
        } else if word.eq_ignore_ascii_case(b"bearer") {
            Scheme::Bearer
        } else {
            return None;
        };
        let provider = match scheme {
            Scheme::Basic => None,
            Scheme::Bearer => query.and_then(named_provider),
        };
        Some(Self {
            header,
            provider,
            scheme,
            encoded,
        })
    }

    pub(super) fn is_bearer(&self) -> bool {
        matches!(self.scheme, Scheme::Bearer)
    }

    /// The hash of what may be a network token.
    pub(super) fn network_token(&self) -> Option<TokenHash> {
        let may_be_one = self.is_bearer()
            && self
                .provider
                .as_deref()
                .is_none_or(|it| it == network::PROVIDER);
        may_be_one.then(|| network::hash_of(self.encoded)).flatten()
    }

    pub(super) fn is_basic(&self) -> bool {
        matches!(self.scheme, Scheme::Basic)
    }

    pub(super) fn credentials(&self) -> Result<Credentials, Rejected> {
        let encoded = self.encoded.trim_ascii();
        match self.scheme {
            Scheme::Bearer => Ok(Credentials {
                login: None,
                secret: Secret::new(decode_text(encoded)),
            }),
            Scheme::Basic => {
                let bytes = BASE64.decode(encoded).map_err(|_| Rejected::Wrong)?;
                let text = decode_text(&bytes);
                let (login, password) = text.split_once(':').ok_or(Rejected::Wrong)?;
                Ok(Credentials {
                    login: Some(login.to_owned()),
                    secret: Secret::new(password),
                })
            }
        }
    }
}

fn named_provider(query: &str) -> Option<String> {
    // Most queries name no provider, and searching them is cheaper than parsing them.
    if !query.contains("provider_name=") {
        return None;
    }
    url::form_urlencoded::parse(query.as_bytes())
        .find(|(name, _)| name == "provider_name")
        .map(|(_, value)| value.into_owned())
}

/// Python's `requests` sends Latin-1, and every other client UTF-8.
fn decode_text(bytes: &[u8]) -> String {
    match std::str::from_utf8(bytes) {
        Ok(text) => text.to_owned(),
        Err(_) => bytes.iter().copied().map(char::from).collect(),
    }
}
