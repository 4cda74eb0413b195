//! Taking down the GeoServer workspace of a user's former name.
//!
//! GeoServer may refuse for a long time, so what is left to do has a memo of its own, and holds up
//! nothing of the user's new name.

use std::collections::BTreeMap;

use magpie_core::UserId;

use super::claim::Claim;
use super::rest::Workspace;
use crate::daemon::Outcome;
use crate::daemon::config::GeoServer;
use crate::daemon::state::{Daemon, user_ids};

const SCOPE: &str = "geoserver retiring";

/// The names of a user's former workspaces, each with whether we made it.
type Retiring = BTreeMap<String, bool>;

/// Ends a claim, and notes that its workspace must go.
pub(super) fn begin(daemon: &Daemon, user: UserId, claim: &Claim) -> Outcome {
    if daemon.is_dry {
        daemon.report(&step(&claim.name, claim.is_ours));
    }
    let mut retiring = load(daemon, user)?;
    retiring.insert(claim.name.clone(), claim.is_ours);
    save(daemon, user, &retiring)?;
    Claim::forget(daemon, user)
}

pub(super) fn finish(daemon: &Daemon, config: &GeoServer, user: UserId) -> Outcome {
    let mut retiring = load(daemon, user)?;
    let mut outcome = Ok(());
    for (name, is_ours) in retiring.clone() {
        let deleted = match Workspace::new(&daemon.client, config, &name) {
            Some(workspace) if is_ours => daemon.act(&step(&name, true), || workspace.delete()),
            Some(workspace) => daemon.act(&step(&name, false), || workspace.delete_store()),
            None => Ok(()),
        };
        if deleted.is_ok() {
            retiring.remove(&name);
            save(daemon, user, &retiring)?;
        }
        outcome = outcome.and(deleted);
    }
    outcome
}

/// Whether the workspace of that name is an earlier user's, and has yet to be taken down.
pub(super) fn is_pending(daemon: &Daemon, name: &str) -> Outcome<bool> {
    let retiring = daemon.store.memos::<Retiring>(SCOPE)?;
    let is_retiring = retiring.values().any(|names| names.contains_key(name));
    Ok(is_retiring || Claim::exists_for(daemon, name)?)
}

/// The users who have a workspace left to take down.
pub(in crate::daemon) fn retirees(daemon: &Daemon) -> Outcome<Vec<UserId>> {
    Ok(user_ids(daemon.store.memos::<Retiring>(SCOPE)?.into_keys()))
}

fn step(name: &str, is_ours: bool) -> String {
    if is_ours {
        format!("delete the GeoServer workspace {name}")
    } else {
        format!("delete the datastore of the GeoServer workspace {name}")
    }
}

fn load(daemon: &Daemon, user: UserId) -> Outcome<Retiring> {
    let retiring = daemon.store.memo(SCOPE, &user.to_string())?;
    Ok(retiring.unwrap_or_default())
}

fn save(daemon: &Daemon, user: UserId, retiring: &Retiring) -> Outcome {
    let memo = Some(retiring).filter(|retiring| !retiring.is_empty());
    daemon.remember(SCOPE, &user.to_string(), memo)
}
