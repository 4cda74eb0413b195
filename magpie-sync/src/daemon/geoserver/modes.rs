//! A user's workspace and layers in Magpie, in step with their datastore.
//!
//! Nothing here reacts to an event: an event only says when to compare both sides with their last
//! agreed state. So our own writes do not echo, and a late event cannot undo a revocation.

use magpie_core::UserId;
use magpie_store::Transaction;

use super::claim::Claim;
use super::pass::{Pass, Records};
use crate::daemon::Outcome;
use crate::daemon::config::GeoServer;
use crate::daemon::homes::{self, DATASTORE};
use crate::daemon::state::{ACTOR, Daemon};

/// How the names of the memos' scopes start. A user's id follows.
pub(in crate::daemon) const SCOPE_PREFIX: &str = "modes ";

pub(in crate::daemon) fn reconcile(daemon: &Daemon, config: &GeoServer, user: UserId) -> Outcome {
    let home = homes::enter(daemon, &config.workspaces, user)?;
    let claim = Claim::load(daemon, user)?;
    let datastore = match &home {
        Some(home) => home.folder.folder(DATASTORE)?,
        None => None,
    };
    let scope = format!("{SCOPE_PREFIX}{user}");
    daemon.write(ACTOR, |transaction| {
        let before: Records = transaction.memos(&scope)?;
        let name = transaction
            .policy()
            .user(user)
            .map(|user| user.name.clone());
        let after = match (name, claim, datastore) {
            (None, ..) => {
                delete_our_resources(transaction, &before)?;
                Records::new()
            }
            (Some(name), Some(claim), Some(mut datastore)) if claim.name == name => {
                Pass::new(daemon, transaction, user, &claim, before.clone()).run(&mut datastore)?
            }
            // The workspace of the user's name is not theirs, or not yet.
            _ => return Ok(()),
        };
        for name in before.keys().chain(after.keys()) {
            if before.get(name) != after.get(name) {
                transaction.set_memo(&scope, name, after.get(name))?;
            }
        }
        Ok(())
    })
}

fn delete_our_resources(transaction: &mut Transaction<'_>, records: &Records) -> Outcome {
    for record in records.values() {
        // A layer may have gone already, with its workspace.
        if record.is_ours && transaction.policy().resource(record.resource).is_some() {
            transaction.delete_resource(record.resource)?;
        }
    }
    Ok(())
}
