//! An OpenID Connect provider's description and keys, and the tokens that they sign.

use std::sync::Arc;
use std::time::{Duration, Instant};

use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{Algorithm, DecodingKey, Header, Validation, decode, decode_header};
use magpie_runtime::{Client, Unanswered};
use magpie_services::program::IdentityProviderEntry;
use parking_lot::Mutex;
use serde_json::Value;

use super::claims::text;
use super::endpoints::Endpoints;
use crate::rate_limit::RateLimit;

/// A key that the provider has withdrawn is believed for this long at most.
const MOST_AGE: Duration = Duration::from_secs(600);
const MOST_FETCHES: usize = 10;
const FETCH_WINDOW_SECONDS: u64 = 10;
/// How far the provider's clock may be from ours.
const LEEWAY_SECONDS: u64 = 5;

pub(super) struct OpenId {
    pub(super) entry: IdentityProviderEntry,
    known: Mutex<Option<Arc<Description>>>,
    /// Tokens with unknown keys must not make us hammer the provider.
    fetches: RateLimit<()>,
}

/// What a provider publishes about itself.
pub(super) struct Description {
    pub(super) endpoints: Endpoints,
    /// Whether the client's secret goes in `Authorization`, and not in the form.
    pub(super) takes_basic: bool,
    issuer: String,
    keys: Vec<SigningKey>,
    fetched: Instant,
}

struct SigningKey {
    id: Option<String>,
    key: DecodingKey,
}

impl OpenId {
    pub(super) fn new(entry: IdentityProviderEntry) -> Self {
        Self {
            entry,
            known: Mutex::default(),
            fetches: RateLimit::new(MOST_FETCHES, FETCH_WINDOW_SECONDS),
        }
    }

    pub(super) fn is_issuer(&self, issuer: &str) -> bool {
        issuer.trim_end_matches('/') == self.entry.issuer.trim_end_matches('/')
    }

    /// The description, which is fetched unless a recent one is at hand.
    pub(super) fn description(&self, client: &Client) -> Result<Arc<Description>, String> {
        let known = self.known.lock().clone();
        match known {
            Some(description) if description.fetched.elapsed() < MOST_AGE => Ok(description),
            _ => self.fetch(client),
        }
    }

    fn fetch(&self, client: &Client) -> Result<Arc<Description>, String> {
        if self.fetches.count((), magpie_store::now()).is_err() {
            return Err("its keys have been fetched too often".to_owned());
        }
        let base = self.entry.issuer.trim_end_matches('/');
        let url = format!("{base}/.well-known/openid-configuration");
        let document = client.json("GET", &url, &[], None)?;
        let field = |name| match text(&document, name) {
            Some(value) => Ok(value.to_owned()),
            None => Err(format!("its description has no {name}")),
        };
        let issuer = field("issuer")?;
        if !self.is_issuer(&issuer) {
            return Err("it names another issuer".to_owned());
        }
        let key_set = client.json("GET", &field("jwks_uri")?, &[], None)?;
        let keys = key_set.get("keys").and_then(Value::as_array);
        let methods = document
            .get("token_endpoint_auth_methods_supported")
            .and_then(Value::as_array);
        let description = Arc::new(Description {
            endpoints: Endpoints {
                authorize: field("authorization_endpoint")?,
                token: field("token_endpoint")?,
                user_info: field("userinfo_endpoint").unwrap_or_default(),
            },
            takes_basic: methods.is_none_or(|it| it.contains(&"client_secret_basic".into())),
            issuer,
            keys: keys
                .into_iter()
                .flatten()
                .filter_map(SigningKey::read)
                .collect(),
            fetched: Instant::now(),
        });
        *self.known.lock() = Some(Arc::clone(&description));
        Ok(description)
    }

    /// The claims of an access token.
    pub(super) fn verify_access_token(
        &self,
        client: &Client,
        token: &str,
    ) -> Result<Value, Unanswered> {
        // The description is asked for first, to tell a provider that is down from a bad token.
        self.description(client).map_err(Unanswered::Down)?;
        let claims = self
            .verify(client, token, &self.entry.audience)
            .map_err(Unanswered::Refused)?;
        if is_id_or_logout_token(&claims) {
            return Err(Unanswered::Refused("it is not an access token".to_owned()));
        }
        Ok(claims)
    }

    /// The claims of a token that the provider signed for that audience, and that has not expired.
    pub(super) fn verify(
        &self,
        client: &Client,
        token: &str,
        audience: &str,
    ) -> Result<Value, String> {
        let header = decode_header(token).map_err(|error| error.to_string())?;
        if matches!(
            header.alg,
            Algorithm::HS256 | Algorithm::HS384 | Algorithm::HS512
        ) {
            return Err("it is not signed with a public key".to_owned());
        }
        if let Some(claims) = self.description(client)?.check(token, &header, audience)? {
            return Ok(claims);
        }
        // No key fits, so the provider may have changed its keys.
        let claims = self.fetch(client)?.check(token, &header, audience)?;
        claims.ok_or_else(|| "no key of the provider signed it".to_owned())
    }
}

impl Description {
    /// The claims of a valid token, or `None` if none of these keys signed it.
    fn check(&self, token: &str, header: &Header, audience: &str) -> Result<Option<Value>, String> {
        let mut rules = Validation::new(header.alg);
        rules.leeway = LEEWAY_SECONDS;
        rules.validate_nbf = true;
        rules.set_audience(&[audience]);
        rules.set_issuer(&[&self.issuer]);
        rules.set_required_spec_claims(&["exp", "iss", "aud", "sub"]);

        for SigningKey { id, key } in &self.keys {
            if header.kid.is_some() && header.kid != *id {
                continue;
            }
            match decode::<Value>(token, key, &rules) {
                Ok(decoded) => return Ok(Some(decoded.claims)),
                Err(error) if is_another_key(error.kind()) => {}
                Err(error) => return Err(error.to_string()),
            }
        }
        Ok(None)
    }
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

/// An ID or logout token has the same signature and audience as an access token, but is no
/// credential (RFC 9068, section 5).
fn is_id_or_logout_token(claims: &Value) -> bool {
    let has = |name| claims.get(name).is_some();
    let says_id = |name| text(claims, name).is_some_and(|kind| kind.eq_ignore_ascii_case("id"));
    has("at_hash") || has("c_hash") || has("events") || says_id("typ") || says_id("token_use")
}
