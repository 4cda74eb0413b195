//! Signing in through outside providers: any that speaks OpenID Connect, and GitHub and WSO2.

pub(crate) mod accounts;
mod openid;
mod provider;

use std::time::Duration;

use actix_http::StatusCode;
use magpie_core::{Secret, UserId};
use magpie_runtime::{Client, Settings, Trust, Unanswered};
use magpie_services::SiteFile;
use magpie_store::{SettingError, Store, TOKEN_PREFIX};
use serde_json::Value;

use self::openid::OpenId;
use self::provider::{Endpoints, Protocol};
pub(crate) use self::provider::{Provider, Secrets};
use crate::auth::Rejected;

pub(crate) struct Providers {
    /// Sorted by their display names.
    all: Vec<Provider>,
    /// Whether a token counts that only its provider can check, and that may have been made for another application.
    takes_opaque_tokens: bool,
}

fn client(trust: Trust) -> Client {
    Client::new(trust, Duration::from_secs(10), 1 << 20)
}

impl Providers {
    pub(crate) fn new(settings: &Settings, file: &SiteFile) -> Result<Self, SettingError> {
        let trust = Trust::new(settings)?;
        let mut all: Vec<_> = (file.identity_providers())
            .map(|(name, entry)| Provider {
                name: name.to_owned(),
                display_name: entry.display_name.clone(),
                client_id: entry.client_id.clone(),
                client_secret: entry.client_secret.clone(),
                scope: entry.scopes.join(" "),
                client: client(trust.clone()),
                protocol: Protocol::OpenId(Box::new(OpenId::new(entry.clone()))),
            })
            .collect();
        for (display_name, prefix) in [("GitHub", "GITHUB"), ("WSO2", "WSO2")] {
            let Some(client_id) = settings.get(&format!("{prefix}_CLIENT_ID")) else {
                continue;
            };
            let required = |name: &str| {
                settings.get(name).ok_or_else(|| {
                    SettingError::new(name, format!("it is needed with {prefix}_CLIENT_ID"))
                })
            };
            let (protocol, scope, trust) = if prefix == "GITHUB" {
                let site = settings
                    .get("GITHUB_URL")
                    .unwrap_or("https://github.com")
                    .trim_end_matches('/');
                let api = if site == "https://github.com" {
                    "https://api.github.com".to_owned()
                } else {
                    format!("{site}/api/v3")
                };
                let (authorize, token) = (
                    format!("{site}/login/oauth/authorize"),
                    format!("{site}/login/oauth/access_token"),
                );
                (
                    Protocol::GitHub(Endpoints {
                        authorize,
                        token,
                        user_info: format!("{api}/user"),
                    }),
                    "user:email",
                    trust.clone(),
                )
            } else {
                let base = required("WSO2_HOSTNAME")?.trim_end_matches('/');
                let [authorize, token, user_info] =
                    ["authorize", "token", "userinfo"].map(|path| format!("{base}/oauth2/{path}"));
                let trust = trust
                    .clone()
                    .with_file(settings, "WSO2_CERTIFICATE_FILE")?
                    .with_switch(settings, "WSO2_SSL_VERIFY")?;
                (
                    Protocol::Wso2(Endpoints {
                        authorize,
                        token,
                        user_info,
                    }),
                    "openid",
                    trust,
                )
            };
            if all
                .iter()
                .any(|other| other.name.eq_ignore_ascii_case(prefix))
            {
                return Err(SettingError::new(
                    format!("{prefix}_CLIENT_ID"),
                    "a site file has a provider of that name too",
                ));
            }
            all.push(Provider {
                name: prefix.to_lowercase(),
                display_name: display_name.to_owned(),
                client_id: client_id.to_owned(),
                client_secret: Some(Secret::new(required(&format!("{prefix}_CLIENT_SECRET"))?)),
                scope: scope.to_owned(),
                client: client(trust),
                protocol,
            });
        }
        all.sort_by(|a, b| a.display_name.cmp(&b.display_name));
        Ok(Self {
            all,
            takes_opaque_tokens: settings.flag("MAGPIE_OPAQUE_TOKENS_ENABLED", true)?,
        })
    }

    pub(crate) fn all(&self) -> &[Provider] {
        &self.all
    }

    pub(crate) fn named(&self, name: &str) -> Option<&Provider> {
        let by = |text: fn(&Provider) -> &str| {
            self.all
                .iter()
                .find(|provider| text(provider).eq_ignore_ascii_case(name))
        };
        by(|provider| &provider.name).or_else(|| by(|provider| &provider.display_name))
    }

    /// The user whom a provider's access token stands for, and the Unix time until which it does.
    ///
    /// A JWT is checked here, by the provider that it names as its issuer. Any other token is sent only to the provider
    /// that the caller names, so that no provider learns another's tokens.
    pub(crate) fn bearer(
        &self,
        store: &Store,
        named: Option<&str>,
        token: &Secret,
    ) -> Result<(UserId, u64), Rejected> {
        let claims = jsonwebtoken::dangerous::insecure_decode_claims::<Value>(token.expose()).ok();
        let issuer = claims
            .as_ref()
            .and_then(|claims| claims.get("iss")?.as_str());
        let is_candidate = |provider: &&Provider| match (named, provider.openid()) {
            (Some(name), _) => provider.name.eq_ignore_ascii_case(name),
            (None, openid) => {
                openid.is_some_and(|it| issuer.is_some_and(|issuer| it.is_issuer(issuer)))
            }
        };
        for provider in self
            .all
            .iter()
            .filter(is_candidate)
            .filter(|_| !token.expose().starts_with(TOKEN_PREFIX))
        {
            let outcome = match provider
                .openid()
                .filter(|_| token.expose().matches('.').count() == 2)
            {
                Some(openid) => openid.verify_access_token(&provider.client, token.expose()),
                None if self.takes_opaque_tokens => provider.user_info(token.expose()),
                None => continue,
            };
            let claims = match outcome {
                Ok(claims) => claims,
                Err(Unanswered::Refused(cause)) => {
                    tracing::info!(
                        provider = provider.name,
                        ?cause,
                        "an access token is refused"
                    );
                    continue;
                }
                Err(Unanswered::Down(cause)) => {
                    tracing::warn!(
                        provider = provider.name,
                        ?cause,
                        "an access token cannot be checked"
                    );
                    return Err(Rejected::Unavailable);
                }
            };
            let user = accounts::sign_in(store, provider, &claims, None).map_err(|it| {
                if it.status == StatusCode::SERVICE_UNAVAILABLE {
                    Rejected::Unavailable
                } else {
                    Rejected::Wrong
                }
            })?;
            return Ok((
                user.id,
                claims
                    .get("exp")
                    .and_then(Value::as_u64)
                    .unwrap_or(u64::MAX),
            ));
        }
        Err(Rejected::Wrong)
    }
}
