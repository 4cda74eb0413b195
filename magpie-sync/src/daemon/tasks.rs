//! Which tasks there are, and which code does one for each handler.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering;

use super::queue::{Handler, Task};
use super::state::{Daemon, user_ids};
use super::trash::Trash;
use super::{Outcome, geoserver, homes, ledger, outputs};

/// Has a handler do a task, and returns whether it is done. A failure is logged and counted.
pub(super) fn attempt(daemon: &Daemon, handler: Handler, task: &Task) -> bool {
    let Err(error) = perform(daemon, handler, task) else {
        return true;
    };
    let cause = error.to_string();
    tracing::warn!(handler = handler.name(), ?task, ?cause, "a task failed");
    daemon.failures.fetch_add(1, Ordering::Relaxed);
    false
}

fn perform(daemon: &Daemon, handler: Handler, task: &Task) -> Outcome {
    if let Handler::Files = handler
        && let Some(config) = &daemon.config.file_system
    {
        return outputs::reconcile(daemon, config, task);
    }
    match (handler, task, &daemon.config.geoserver) {
        (Handler::Publisher, Task::User(user), Some(config)) => {
            geoserver::publish(daemon, config, *user)
        }
        (Handler::Modes, Task::User(user), Some(config)) => {
            geoserver::reconcile_modes(daemon, config, *user)
        }
        (Handler::Modes, Task::Trash, Some(config)) => {
            Trash::of(daemon, &config.workspaces).purge()
        }
        // A full pass gives every task to every handler, and outputs are nothing to GeoServer.
        _ => Ok(()),
    }
}

/// Every user, those who are gone but have left something behind, all outputs and the trash.
pub(super) fn everything(daemon: &Daemon) -> Outcome<BTreeSet<Task>> {
    let snapshot = daemon.store.refresh()?;
    let mut users: Vec<_> = snapshot.policy().users().map(|user| user.id).collect();
    users.extend(geoserver::claimants(daemon)?);
    users.extend(geoserver::retirees(daemon)?);
    if let Some(config) = &daemon.config.file_system {
        users.extend(homes::tenants(daemon, &config.workspaces)?);
    }
    if let Some(config) = &daemon.config.geoserver {
        users.extend(homes::tenants(daemon, &config.workspaces)?);
    }
    for prefix in [geoserver::MODES_SCOPE_PREFIX, ledger::SCOPE_PREFIX] {
        users.extend(user_ids(daemon.store.memo_scopes(prefix)?));
    }
    let mut tasks: BTreeSet<_> = users.into_iter().map(Task::User).collect();
    tasks.extend([Task::ALL_OUTPUTS, Task::Trash]);
    Ok(tasks)
}

/// Starts a full pass.
pub(super) fn queue_everything(daemon: &Daemon) -> Outcome {
    let tasks = everything(daemon)?;
    for handler in daemon.handlers() {
        daemon.queues.of(handler).add(tasks.iter().cloned());
    }
    Ok(())
}
