//! All of a site's providers, and which of them an access token is put to.

use actix_http::StatusCode;
use magpie_core::{Secret, UserId};
use magpie_runtime::{Settings, Unanswered};
use magpie_services::SiteFile;
use magpie_store::{SettingError, Store, TOKEN_PREFIX};
use serde_json::Value;

use super::provider::Provider;
use super::{accounts, configured};
use crate::auth::rejected::Rejected;

pub(crate) struct Providers {
    /// The providers, sorted by their display names.
    all: Vec<Provider>,
    /// Whether a token counts that only its provider can check, and that may have been made for
    /// another application.
    takes_opaque_tokens: bool,
}

/// What a provider's access token proves.
pub(crate) struct Bearer {
    pub(crate) user: UserId,
    /// The Unix time until which the token stands for the user.
    pub(crate) expires: u64,
}

impl Providers {
    pub(crate) fn new(settings: &Settings, file: &SiteFile) -> Result<Self, SettingError> {
        let mut all = configured::providers(settings, file)?;
        all.sort_by(|left, right| left.display_name.cmp(&right.display_name));
        Ok(Self {
            all,
            takes_opaque_tokens: settings.flag("MAGPIE_OPAQUE_TOKENS_ENABLED", true)?,
        })
    }

    pub(crate) fn all(&self) -> &[Provider] {
        &self.all
    }

    /// The provider with that name, or else with that display name, in any letter case.
    pub(crate) fn named(&self, name: &str) -> Option<&Provider> {
        let has_name = |provider: &&Provider| provider.name.eq_ignore_ascii_case(name);
        let is_shown_so = |provider: &&Provider| provider.display_name.eq_ignore_ascii_case(name);
        let by_name = self.all.iter().find(has_name);
        by_name.or_else(|| self.all.iter().find(is_shown_so))
    }

    /// The user whom a provider's access token stands for.
    pub(crate) fn bearer(
        &self,
        store: &Store,
        named: Option<&str>,
        token: &Secret,
    ) -> Result<Bearer, Rejected> {
        let token = token.expose();
        for provider in self.candidates(named, token) {
            let Some(claims) = self.verify(provider, token)? else {
                continue;
            };
            let user = match accounts::sign_in(store, provider, &claims, None) {
                Ok(user) => user,
                Err(error) if error.status == StatusCode::SERVICE_UNAVAILABLE => {
                    return Err(Rejected::Unavailable);
                }
                Err(_) => return Err(Rejected::Wrong),
            };
            let expires = claims.get("exp").and_then(Value::as_u64);
            return Ok(Bearer {
                user: user.id,
                expires: expires.unwrap_or(u64::MAX),
            });
        }
        Err(Rejected::Wrong)
    }

    /// The provider that the caller names, or else those that a JWT names as its issuer. No other
    /// is asked, so that no provider learns another's tokens, or ours.
    fn candidates(&self, named: Option<&str>, token: &str) -> Vec<&Provider> {
        if token.starts_with(TOKEN_PREFIX) {
            return Vec::new();
        }
        // The issuer is not believed here. It only chooses whose keys check the signature.
        let claims = jsonwebtoken::dangerous::insecure_decode_claims::<Value>(token).ok();
        let issuer = claims.as_ref().and_then(|it| it.get("iss")?.as_str());
        let is_candidate = |provider: &&Provider| match (named, provider.openid(), issuer) {
            (Some(name), _, _) => provider.name.eq_ignore_ascii_case(name),
            (None, Some(openid), Some(issuer)) => openid.is_issuer(issuer),
            (None, _, _) => false,
        };
        self.all.iter().filter(is_candidate).collect()
    }

    /// The claims of a token, or `None` if the provider does not vouch for it. A JWT is checked
    /// here, and any other token is sent to the provider.
    fn verify(&self, provider: &Provider, token: &str) -> Result<Option<Value>, Rejected> {
        let is_jwt = token.matches('.').count() == 2;
        let outcome = match provider.openid() {
            Some(openid) if is_jwt => openid.verify_access_token(&provider.client, token),
            _ if self.takes_opaque_tokens => provider.user_info(token),
            _ => return Ok(None),
        };
        let provider = &provider.name;
        match outcome {
            Ok(claims) => Ok(Some(claims)),
            Err(Unanswered::Refused(cause)) => {
                tracing::info!(provider, ?cause, "an access token is refused");
                Ok(None)
            }
            Err(Unanswered::Down(cause)) => {
                tracing::warn!(provider, ?cause, "an access token cannot be checked");
                Err(Rejected::Unavailable)
            }
        }
    }
}
