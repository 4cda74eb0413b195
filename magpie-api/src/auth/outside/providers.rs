//! All of a site's providers, and which of them an access token is put to.

use std::sync::Arc;

use actix_http::StatusCode;
use magpie_core::{Secret, UserId};
use magpie_runtime::{Settings, Unanswered};
use magpie_services::SiteFile;
use magpie_store::{SettingError, Store, TOKEN_PREFIX};
use serde_json::Value;

use super::access_tokens::{self, UnknownAudience, Verdict};
use super::claims::time;
use super::description::is_same_issuer;
use super::provider::Provider;
use super::statement::Statement;
use super::{accounts, configured};
use crate::auth::rejected::Rejected;

pub(crate) struct Providers {
    /// The providers, sorted by their display names.
    all: Vec<Arc<Provider>>,
    unknown_audience: UnknownAudience,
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
        let unknown_audience = if settings.flag("MAGPIE_OPAQUE_TOKENS_ENABLED", true)? {
            UnknownAudience::Accepted
        } else {
            UnknownAudience::Refused
        };
        Ok(Self {
            all: all.into_iter().map(Arc::new).collect(),
            unknown_audience,
        })
    }

    pub(crate) fn all(&self) -> &[Arc<Provider>] {
        &self.all
    }

    /// The provider with that name, or else with that display name, in any letter case.
    pub(crate) fn named(&self, name: &str) -> Option<&Provider> {
        let all = || self.all.iter().map(Arc::as_ref);
        let by_name = all().find(|provider| provider.name.eq_ignore_ascii_case(name));
        by_name.or_else(|| all().find(|it| it.display_name.eq_ignore_ascii_case(name)))
    }

    /// The user whom a provider's access token stands for.
    pub(crate) async fn bearer(
        &self,
        store: &Store,
        named: Option<&str>,
        token: &Secret,
    ) -> Result<Bearer, Rejected> {
        for provider in self.candidates(named, token.expose()) {
            let verdict = self.check(provider, token).await?;
            let Some(statement) = vouched(provider, verdict)? else {
                continue;
            };
            let store = store.clone();
            let provider = Arc::clone(provider);
            return tokio::task::spawn_blocking(move || admit(&store, &provider, &statement))
                .await
                .unwrap_or(Err(Rejected::Unavailable));
        }
        Err(Rejected::Wrong)
    }

    /// As [`Self::bearer`], for a handler that runs in one of the provider's turns.
    pub(crate) fn bearer_in_turn(
        &self,
        store: &Store,
        provider: &Provider,
        token: &Secret,
    ) -> Result<Bearer, Rejected> {
        if is_ours(token.expose()) {
            return Err(Rejected::Wrong);
        }
        let verdict = access_tokens::check(provider, token.expose(), self.unknown_audience);
        let statement = vouched(provider, verdict)?.ok_or(Rejected::Wrong)?;
        admit(store, provider, &statement)
    }

    /// A JWT whose key is known takes no turn, so it passes even while its provider hangs.
    async fn check(&self, provider: &Arc<Provider>, token: &Secret) -> Result<Verdict, Rejected> {
        if let Some(verdict) = access_tokens::check_at_hand(provider, token.expose()) {
            return Ok(verdict);
        }
        let asked = Arc::clone(provider);
        let token = token.clone();
        let unknown_audience = self.unknown_audience;
        let ask = move || access_tokens::check(&asked, token.expose(), unknown_audience);
        provider.token_turns.run(ask).await
    }

    /// The provider that the caller names, or else those that a JWT names as its issuer. No other
    /// is asked, so that no provider learns another's tokens, or ours.
    fn candidates(&self, named: Option<&str>, token: &str) -> Vec<&Arc<Provider>> {
        if is_ours(token) {
            return Vec::new();
        }
        // The issuer is not believed here. It only chooses whose keys check the signature.
        let claims = jsonwebtoken::dangerous::insecure_decode_claims::<Value>(token).ok();
        let issuer = claims.as_ref().and_then(|it| it.get("iss")?.as_str());
        let is_candidate = |provider: &&Arc<Provider>| match (named, provider.openid(), issuer) {
            (Some(name), _, _) => provider.name.eq_ignore_ascii_case(name),
            (None, Some(openid), Some(issuer)) => is_same_issuer(&openid.entry.issuer, issuer),
            (None, _, _) => false,
        };
        self.all.iter().filter(is_candidate).collect()
    }
}

fn is_ours(token: &str) -> bool {
    token.starts_with(TOKEN_PREFIX)
}

/// What the token says, or `None` if the provider does not vouch for it.
fn vouched(provider: &Provider, verdict: Verdict) -> Result<Option<Statement>, Rejected> {
    let provider = &provider.name;
    match verdict {
        Ok(statement) => Ok(Some(statement)),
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

/// Finds or creates the user of a good token.
fn admit(store: &Store, provider: &Provider, statement: &Statement) -> Result<Bearer, Rejected> {
    match accounts::sign_in(store, provider, statement, None) {
        Ok(user) => Ok(Bearer {
            user: user.id,
            expires: time(&statement.claims, "exp").unwrap_or(u64::MAX),
        }),
        Err(error) if error.status == StatusCode::SERVICE_UNAVAILABLE => Err(Rejected::Unavailable),
        Err(error) => {
            let provider = &provider.name;
            tracing::info!(provider, cause = ?error.detail, "a good access token opens no account");
            Err(Rejected::Wrong)
        }
    }
}
