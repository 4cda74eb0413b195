//! An OpenID Connect provider's description and keys, and the tokens that they sign.

use std::sync::Arc;
use std::time::{Duration, Instant};

use jsonwebtoken::{Algorithm, DecodingKey, Validation, decode, decode_header};
use magpie_runtime::{Client, Unanswered};
use magpie_services::program::IdentityProviderEntry;
use parking_lot::Mutex;
use serde_json::Value;

use super::provider::{Endpoints, text};

/// A key that the provider has withdrawn is believed for this long at most.
const MOST_AGE: Duration = Duration::from_secs(600);

pub(crate) struct OpenId {
    pub(super) entry: IdentityProviderEntry,
    known: Mutex<Option<Arc<Description>>>,
    /// Tokens with unknown keys must not make us hammer the provider.
    fetches: crate::rate_limit::RateLimit<()>,
}

pub(super) struct Description {
    pub(super) endpoints: Endpoints,
    pub(super) takes_basic: bool,
    issuer: String,
    keys: Vec<(Option<String>, DecodingKey)>,
    fetched: Instant,
}

impl OpenId {
    pub(super) fn new(entry: IdentityProviderEntry) -> Self {
        Self {
            entry,
            known: Mutex::default(),
            fetches: crate::rate_limit::RateLimit::new(10, 10),
        }
    }

    pub(super) fn is_issuer(&self, issuer: &str) -> bool {
        issuer.trim_end_matches('/') == self.entry.issuer.trim_end_matches('/')
    }

    pub(super) fn description(&self, client: &Client) -> Result<Arc<Description>, String> {
        let known = self
            .known
            .lock()
            .clone()
            .filter(|known| known.fetched.elapsed() < MOST_AGE);
        known.map_or_else(|| self.fetch(client), Ok)
    }

    fn fetch(&self, client: &Client) -> Result<Arc<Description>, String> {
        self.fetches
            .count((), magpie_store::now())
            .map_err(|_| "its keys have been fetched too often")?;
        let url = format!(
            "{}/.well-known/openid-configuration",
            self.entry.issuer.trim_end_matches('/')
        );
        let document = client.json("GET", &url, &[], None)?;
        let field = |name| {
            text(&document, name)
                .map(str::to_owned)
                .ok_or_else(|| format!("its description has no {name}"))
        };
        let issuer = Some(field("issuer")?)
            .filter(|issuer| self.is_issuer(issuer))
            .ok_or("it names another issuer")?;
        let set = client.json("GET", &field("jwks_uri")?, &[], None)?;
        let signing = set
            .get("keys")
            .and_then(Value::as_array)
            .into_iter()
            .flatten()
            .filter(|key| text(key, "use").is_none_or(|it| it == "sig"));
        let read = |key: &Value| {
            Some((
                text(key, "kid").map(str::to_owned),
                DecodingKey::from_jwk(&serde_json::from_value(key.clone()).ok()?).ok()?,
            ))
        };
        let methods = document
            .get("token_endpoint_auth_methods_supported")
            .and_then(Value::as_array);
        let description = Arc::new(Description {
            endpoints: Endpoints {
                authorize: field("authorization_endpoint")?,
                token: field("token_endpoint")?,
                user_info: field("userinfo_endpoint").unwrap_or_default(),
            },
            takes_basic: methods
                .is_none_or(|methods| methods.contains(&"client_secret_basic".into())),
            issuer,
            keys: signing.filter_map(read).collect(),
            fetched: Instant::now(),
        });
        *self.known.lock() = Some(Arc::clone(&description));
        Ok(description)
    }

    /// The claims of an access token. An ID or logout token has the same signature and audience, but is no credential
    /// (RFC 9068, section 5).
    pub(super) fn verify_access_token(
        &self,
        client: &Client,
        token: &str,
    ) -> Result<Value, Unanswered> {
        self.description(client).map_err(Unanswered::Down)?;
        let claims = self
            .verify(client, token, &self.entry.audience)
            .map_err(Unanswered::Refused)?;
        let is_id = |name| text(&claims, name).is_some_and(|kind| kind.eq_ignore_ascii_case("id"));
        if ["at_hash", "c_hash", "events"]
            .iter()
            .any(|name| claims.get(name).is_some())
            || is_id("typ")
            || is_id("token_use")
        {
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
        let check = |description: &Description| {
            let mut rules = Validation::new(header.alg);
            (rules.leeway, rules.validate_nbf) = (5, true);
            rules.set_audience(&[audience]);
            rules.set_issuer(&[&description.issuer]);
            rules.set_required_spec_claims(&["exp", "iss", "aud", "sub"]);
            let keys = description
                .keys
                .iter()
                .filter(|(id, _)| header.kid.is_none() || *id == header.kid);
            let mut outcomes = keys.map(|(_, key)| decode::<Value>(token, key, &rules));
            use jsonwebtoken::errors::ErrorKind::{
                InvalidAlgorithm, InvalidKeyFormat, InvalidSignature,
            };
            outcomes.find(|it| {
                !it.as_ref().is_err_and(|it| {
                    matches!(
                        it.kind(),
                        InvalidSignature | InvalidAlgorithm | InvalidKeyFormat
                    )
                })
            })
        };
        // If no key fits, the provider may have changed its keys.
        let outcome = match check(&*self.description(client)?) {
            None => check(&*self.fetch(client)?),
            known => known,
        };
        outcome
            .ok_or("no key of the provider signed it")?
            .map(|data| data.claims)
            .map_err(|error| error.to_string())
    }
}
