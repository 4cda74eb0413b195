//! The key pair that a personal token has for object stores. Nothing of it is stored.

use std::collections::HashMap;
use std::sync::Arc;

use magpie_core::{Secret, TokenId};
use magpie_runtime::Settings;
use magpie_runtime::signature_v4::SigningKey;
use magpie_store::program::{history_of, stored_token_hash, token_hash};
use magpie_store::{SettingError, StoreError};
use schemars::JsonSchema;
use serde::Serialize;

use super::rejected::Rejected;
use super::session::Sessions;
use super::site_secret;
use crate::live_policy::LivePolicy;
use crate::sharded::Sharded;

const ID_PREFIX: &str = "MGP";
/// As long as those of AWS.
const SECRET_LENGTH: usize = 40;
/// How many keys each worker remembers.
const MOST_REMEMBERED: usize = 2048;

/// The keys with which an S3 client acts as the token.
#[derive(Serialize, JsonSchema)]
pub struct AccessKeyPair {
    /// For `AWS_ACCESS_KEY_ID`.
    pub access_key_id: String,
    /// For `AWS_SECRET_ACCESS_KEY`.
    pub secret_access_key: String,
}

impl AccessKeyPair {
    pub(crate) fn of(sessions: &Sessions, id: TokenId, secret: &Secret) -> Self {
        Self {
            access_key_id: format!("{ID_PREFIX}{id}"),
            secret_access_key: secret_key(sessions, &token_hash(secret))
                .expose()
                .to_owned(),
        }
    }

    /// What gives the pair of a new token, for another program than the server. `None` if the site's secret is not
    /// at hand.
    pub fn maker(
        settings: &Settings,
    ) -> Result<Option<impl Fn(TokenId, &Secret) -> Self + use<>>, SettingError> {
        if !site_secret::exists(settings)? {
            return Ok(None);
        }
        let sessions = Sessions::new(settings)?;
        Ok(Some(move |id, secret: &Secret| {
            Self::of(&sessions, id, secret)
        }))
    }
}

fn secret_key(sessions: &Sessions, token_hash: &Secret) -> Secret {
    let mut key = sessions.signature("s3 secret access key", token_hash.expose());
    key.truncate(SECRET_LENGTH);
    Secret::new(key)
}

/// The token that an access key id names.
pub(crate) fn token_named(access_key_id: &str) -> Option<TokenId> {
    let number = access_key_id.strip_prefix(ID_PREFIX)?;
    Some(TokenId::new(number.parse().ok()?))
}

/// The secret keys that have been looked up. Whether a token still counts is asked of the policy each time.
#[derive(Default)]
pub(crate) struct AccessKeys(Sharded<HashMap<TokenId, Known>>);

struct Known {
    /// An id may be two tokens' before and after a failover.
    history: u64,
    secret: Secret,
    last_key: Option<Arc<SigningKey>>,
}

impl AccessKeys {
    /// The token's key for this scope, if this worker has met the token.
    pub(crate) fn recall(
        &self,
        policy: &LivePolicy,
        token: TokenId,
        scope: &str,
    ) -> Option<Arc<SigningKey>> {
        let history = policy.store.with_snapshot(history_of);
        let mut all = self.0.own();
        let known = all
            .get_mut(&token)
            .filter(|known| known.history == history)?;
        known.last_key.take_if(|key| key.scope() != scope);
        let key = known
            .last_key
            .get_or_insert_with(|| Arc::new(SigningKey::derive(&known.secret, scope)));
        Some(Arc::clone(key))
    }

    /// Reads the token from the database, so that it can be recalled if it exists.
    pub(crate) async fn look_up(
        &self,
        policy: &LivePolicy,
        sessions: &Sessions,
        token: TokenId,
    ) -> Result<(), Rejected> {
        let store = policy.store.clone();
        let reading = tokio::task::spawn_blocking(move || {
            // Another node may have only just made the token.
            let history = history_of(&*store.refresh()?);
            Ok::<_, StoreError>((history, stored_token_hash(&store, token)?))
        });
        let (history, hash) = reading.await.map_err(|_| Rejected::Unavailable)??;
        if let Some(hash) = hash {
            let mut all = self.0.own();
            if all.len() >= MOST_REMEMBERED {
                all.clear();
            }
            let secret = secret_key(sessions, &hash);
            all.insert(
                token,
                Known {
                    history,
                    secret,
                    last_key: None,
                },
            );
        }
        Ok(())
    }
}
