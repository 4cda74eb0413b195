//! Which GeoServer workspace is whose. The publisher writes the claims, and the modes wait for
//! them.

use std::collections::BTreeMap;

use magpie_core::UserId;
use serde::{Deserialize, Serialize};

use crate::daemon::Outcome;
use crate::daemon::state::{Daemon, user_ids};

const SCOPE: &str = "geoserver";

/// A user's hold on the GeoServer workspace of their name. Nobody is granted a workspace without
/// one.
#[derive(Serialize, Deserialize)]
pub(super) struct Claim {
    pub(super) name: String,
    /// Whether we made the workspace. In one that Cowbird made, only the datastore is surely the user's.
    pub(super) is_ours: bool,
    /// Whether the workspace has its datastore, with all parameters.
    pub(super) is_set_up: bool,
    /// Each published layer, with its projection.
    pub(super) layers: BTreeMap<String, String>,
}

impl Claim {
    pub(super) fn load(daemon: &Daemon, user: UserId) -> Outcome<Option<Self>> {
        Ok(daemon.store.memo(SCOPE, &user.to_string())?)
    }

    /// Whether any user has a claim on the workspace of that name.
    pub(super) fn exists_for(daemon: &Daemon, name: &str) -> Outcome<bool> {
        let claims = daemon.store.memos::<Self>(SCOPE)?;
        Ok(claims.values().any(|claim| claim.name == name))
    }

    pub(super) fn save(&self, daemon: &Daemon, user: UserId) -> Outcome {
        daemon.remember(SCOPE, &user.to_string(), Some(self))
    }

    pub(super) fn forget(daemon: &Daemon, user: UserId) -> Outcome {
        daemon.remember(SCOPE, &user.to_string(), None::<&Self>)
    }
}

/// The users who have a claim, even those who are gone.
pub(in crate::daemon) fn claimants(daemon: &Daemon) -> Outcome<Vec<UserId>> {
    Ok(user_ids(daemon.store.memos::<Claim>(SCOPE)?.into_keys()))
}
