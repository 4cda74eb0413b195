//! What an OpenID Connect provider publishes about itself, and the tokens that its keys sign.

use std::sync::atomic::AtomicBool;
use std::time::Instant;

use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{Algorithm, DecodingKey, Validation, decode, decode_header};
use magpie_runtime::Client;
use serde_json::Value;

use super::claims::{text, values};
use super::endpoints::Endpoints;

/// How far the provider's clock may be from ours.
pub(super) const LEEWAY_SECONDS: u64 = 5;

pub(super) struct Description {
    pub(super) endpoints: Endpoints,
    /// Whether the client's secret goes in `Authorization`, and not in the form.
    pub(super) takes_basic: bool,
    pub(super) introspection: Option<Introspection>,
    pub(super) issuer: String,
    keys: Vec<SigningKey>,
    /// When we began to fetch it.
    pub(super) fetched: Instant,
}

/// The endpoint that describes an opaque token (RFC 7662).
pub(super) struct Introspection {
    pub(super) url: String,
    pub(super) takes_basic: bool,
    /// Whether it was found closed to our client. It is tried again with the next description.
    pub(super) is_closed: AtomicBool,
}

struct SigningKey {
    id: Option<String>,
    key: DecodingKey,
}

/// What a JWT must be, besides signed by the provider.
#[derive(Clone, Copy)]
pub(super) struct Expected<'a> {
    audience: &'a str,
    required: &'static [&'static str],
}

impl<'a> Expected<'a> {
    /// An ID token or an access token.
    pub(super) fn token_for(audience: &'a str) -> Self {
        Self {
            audience,
            required: &["exp", "iss", "aud", "sub"],
        }
    }

    /// Signed user info, whose issuer, audience and expiry are checked if it has them.
    pub(super) fn user_info_for(audience: &'a str) -> Self {
        Self {
            audience,
            required: &["sub"],
        }
    }
}

impl Description {
    pub(super) fn fetch(client: &Client, issuer: &str) -> Result<Self, String> {
        let fetched = Instant::now();
        let base = issuer.trim_end_matches('/');
        let url = format!("{base}/.well-known/openid-configuration");
        let document = client.json("GET", &url, &[], None)?;
        let field = |name| match text(&document, name) {
            Some(value) => Ok(value.to_owned()),
            None => Err(format!("its description has no {name}")),
        };
        let named_issuer = field("issuer")?;
        if !is_same_issuer(&named_issuer, issuer) {
            return Err("it names another issuer".to_owned());
        }
        let key_set = client.json("GET", &field("jwks_uri")?, &[], None)?;
        let keys = values(&key_set, "keys").unwrap_or_default();
        let lists_basic = |endpoint: &str| {
            let name = format!("{endpoint}_endpoint_auth_methods_supported");
            Some(values(&document, &name)?.contains(&"client_secret_basic".into()))
        };
        let takes_basic = lists_basic("token").unwrap_or(true);
        let introspection = field("introspection_endpoint").map(|url| Introspection {
            url,
            takes_basic: lists_basic("introspection").unwrap_or(takes_basic),
            is_closed: AtomicBool::new(false),
        });
        Ok(Self {
            endpoints: Endpoints {
                authorize: field("authorization_endpoint")?,
                token: field("token_endpoint")?,
                user_info: field("userinfo_endpoint").unwrap_or_default(),
            },
            takes_basic,
            introspection: introspection.ok(),
            issuer: named_issuer,
            keys: keys.iter().filter_map(SigningKey::read).collect(),
            fetched,
        })
    }

    /// The claims of a valid JWT, or `None` if none of these keys signed it.
    pub(super) fn check(&self, jwt: &str, expected: Expected<'_>) -> Result<Option<Value>, String> {
        let header = decode_header(jwt).map_err(|error| error.to_string())?;
        if matches!(
            header.alg,
            Algorithm::HS256 | Algorithm::HS384 | Algorithm::HS512
        ) {
            return Err("it is not signed with a public key".to_owned());
        }
        let mut rules = Validation::new(header.alg);
        rules.leeway = LEEWAY_SECONDS;
        rules.validate_nbf = true;
        rules.set_audience(&[expected.audience]);
        rules.set_issuer(&[&self.issuer]);
        rules.set_required_spec_claims(expected.required);

        for SigningKey { id, key } in &self.keys {
            if header.kid.is_some() && header.kid != *id {
                continue;
            }
            match decode::<Value>(jwt, key, &rules) {
                Ok(decoded) => return Ok(Some(decoded.claims)),
                Err(error) if is_another_key(error.kind()) => {}
                Err(error) => return Err(error.to_string()),
            }
        }
        Ok(None)
    }
}

pub(super) fn is_same_issuer(left: &str, right: &str) -> bool {
    left.trim_end_matches('/') == right.trim_end_matches('/')
}

impl SigningKey {
    /// Reads a JSON Web Key. One that is for encryption, or of an unknown kind, is passed over.
    fn read(published: &Value) -> Option<Self> {
        if text(published, "use").is_some_and(|purpose| purpose != "sig") {
            return None;
        }
        let web_key = serde_json::from_value(published.clone()).ok()?;
        Some(Self {
            id: text(published, "kid").map(str::to_owned),
            key: DecodingKey::from_jwk(&web_key).ok()?,
        })
    }
}

/// Whether a failure says only that the token was not signed with the key that was tried.
fn is_another_key(failure: &ErrorKind) -> bool {
    matches!(
        failure,
        ErrorKind::InvalidSignature | ErrorKind::InvalidAlgorithm | ErrorKind::InvalidKeyFormat
    )
}
