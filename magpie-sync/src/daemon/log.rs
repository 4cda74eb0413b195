//! Following the change log.

use magpie_core::{Change, Holder, ResourceType};
use magpie_store::program::announce_dates;
use magpie_store::{Actor, Event, LogEntry, Transaction};

use super::Outcome;
use super::queue::Task;
use super::state::{ACTOR, Daemon};
use super::tasks::queue_everything;
use crate::mapping::{ACTOR as MAPPING_ACTOR, Mapping};

pub(super) const WORKSPACES_CURSOR: &str = "sync workspaces";
const MAPPING_CURSOR: &str = "sync mapping";

/// Maps each change to grants and resources, in the transaction that moves the cursor past it.
pub(super) fn map_permissions(daemon: &Daemon) -> Outcome {
    // No server may be running to make a start or an end into a change.
    if !daemon.is_dry {
        announce_dates(&daemon.store)?;
    }
    let Some(mapping) = &daemon.config.mapping else {
        return Ok(());
    };
    if daemon.is_dry {
        return preview_mapping(daemon, mapping);
    }
    mapping.adopt_earlier_grants(&daemon.store)?;
    while let Some(from) = cursor_if_behind(daemon, MAPPING_CURSOR)? {
        daemon.write(MAPPING_ACTOR, |transaction| {
            let entries = transaction.take_entries(MAPPING_CURSOR, from)?;
            map_entries(daemon, mapping, transaction, &entries)
        })?;
    }
    Ok(())
}

/// Says what would be mapped, and neither creates nor moves the cursor.
fn preview_mapping(daemon: &Daemon, mapping: &Mapping) -> Outcome {
    let mut cursors = daemon.store.cursors()?.into_iter();
    let Some((_, mut from)) = cursors.find(|(name, _)| name == MAPPING_CURSOR) else {
        return Ok(());
    };
    while let entries @ [.., last] = daemon.store.log_after(from)?.as_slice() {
        daemon.write(MAPPING_ACTOR, |transaction| {
            map_entries(daemon, mapping, transaction, entries)
        })?;
        from = last.revision;
    }
    Ok(())
}

/// Where a reader is, if it has entries left. The database is asked each time, since a failover or
/// a restore takes cursors back too.
fn cursor_if_behind(daemon: &Daemon, name: &str) -> Outcome<Option<u64>> {
    let cursor = daemon.store.cursor(name)?;
    let present = daemon.store.refresh()?.revision();
    Ok((cursor < present).then_some(cursor))
}

fn map_entries(
    daemon: &Daemon,
    mapping: &Mapping,
    transaction: &mut Transaction<'_>,
    entries: &[LogEntry],
) -> Outcome {
    // A write brings the store's snapshot up to date before it begins.
    let present = daemon.store.snapshot().revision();
    Ok(mapping.follow(transaction, entries, present)?)
}

/// Tells the handlers which users to look at. What they miss if this fails, or in a crash, only a
/// full pass finds.
pub(super) fn dispatch(daemon: &Daemon) -> Outcome {
    while let Some(from) = cursor_if_behind(daemon, WORKSPACES_CURSOR)? {
        let entries = daemon.store.write(&Actor::new(ACTOR), |transaction| {
            transaction.take_entries(WORKSPACES_CURSOR, from)
        })?;
        for entry in &entries {
            if entry.actor != ACTOR {
                dispatch_entry(daemon, entry)?;
            }
        }
    }
    Ok(())
}

fn dispatch_entry(daemon: &Daemon, entry: &LogEntry) -> Outcome {
    let change = match &entry.event {
        Event::Change(change) => change,
        Event::Reload(_) => return queue_everything(daemon),
        _ => return Ok(()),
    };
    let subject = &entry.subject;
    let user = subject.user.as_ref().map(|user| Task::User(user.id));
    let is_geoserver = subject.service_type.as_deref() == Some("geoserver");
    let is_proxy = match (&daemon.config.file_system, subject.path.first()) {
        (Some(config), Some(service)) => service.name == config.proxy_service,
        _ => false,
    };
    #[deny(clippy::wildcard_enum_match_arm)]
    match change {
        Change::CreateUser(_)
        | Change::UpdateUser(_)
        | Change::DeleteUser(_)
        | Change::AddMember(..)
        | Change::DateMember(..)
        | Change::RemoveMember(..) => {
            for handler in daemon.handlers() {
                daemon.queues.of(handler).add(user.clone());
            }
        }
        // A group's grant counts in what is effective, but does not itself change any mode.
        Change::Grant(_) | Change::Revoke(_)
            if is_geoserver && daemon.config.geoserver.is_some() =>
        {
            daemon.queues.modes.add(user);
        }
        Change::Grant(grant) | Change::Revoke(grant) if is_proxy => {
            queue_outputs_of(daemon, grant.holder);
        }
        // A new route below that of the outputs has no grants yet, so it changes nobody's access.
        Change::CreateResource {
            resource_type: ResourceType::Route,
            ..
        } if is_proxy && subject.path.len() > 2 => {}
        Change::DeleteGroup(_) => queue_everything(daemon)?,
        Change::CreateService { .. } | Change::UpdateService(..) if is_geoserver => {
            queue_everything(daemon)?;
        }
        _ if is_proxy => queue_everything(daemon)?,
        Change::CreateService { .. }
        | Change::UpdateService(..)
        | Change::CreateResource { .. }
        | Change::RenameResource(..)
        | Change::DeleteResource(_)
        | Change::Grant(_)
        | Change::Revoke(_)
        | Change::CreateGroup(_)
        | Change::UpdateGroup(_)
        | Change::SetRoles(_)
        | Change::CreateToken(_)
        | Change::RevokeToken(_)
        | Change::Network(_)
        | Change::Appoint(_)
        | Change::Dismiss(_)
        | Change::SetInventory(..) => {}
        // `Change` is non-exhaustive, so the compiler asks for this arm. The lint keeps it unused.
        _ => {}
    }
    Ok(())
}

fn queue_outputs_of(daemon: &Daemon, holder: Holder) {
    match holder {
        Holder::User(user) => daemon.queues.files.add([Task::User(user)]),
        Holder::Group(group) => {
            let snapshot = daemon.store.snapshot();
            let members = snapshot.policy().members(group);
            daemon
                .queues
                .files
                .add(members.map(|user| Task::User(user.id)));
        }
    }
}
