//! Which entries of the log set a webhook off, and with which parameters.

use magpie_core::{Change, Grant};
use magpie_services::program::WebhookAction as Action;
use magpie_services::program::calendar::awaits_start;
use magpie_store::{Event, LogEntry, Subject};
use serde_json::{Map, Value, json};

use super::delivery::GrantNews;

#[deny(clippy::wildcard_enum_match_arm)]
pub(super) fn action_of(entry: &LogEntry) -> Option<Action> {
    let Event::Change(change) = &entry.event else {
        return None;
    };
    // Nothing is to be set up for the user who stands for another node.
    if entry.quiet || entry.subject.node.is_some() {
        return None;
    }
    let is_of_group = entry.subject.group.is_some();
    match change {
        Change::CreateUser(_) => Some(Action::CreateUser),
        Change::DeleteUser(_) => Some(Action::DeleteUser),
        Change::UpdateUser(user) => {
            let before = entry.subject.user_before.as_ref()?;
            (before.status != user.status).then_some(Action::UpdateUserStatus)
        }
        // The grant is given again, without its start, when that comes.
        Change::Grant(grant) | Change::Revoke(grant) if awaits_start(*grant) => None,
        Change::Grant(_) if is_of_group => Some(Action::CreateGroupPermission),
        Change::Revoke(_) if is_of_group => Some(Action::DeleteGroupPermission),
        Change::Grant(_) => Some(Action::CreateUserPermission),
        Change::Revoke(_) => Some(Action::DeleteUserPermission),
        Change::CreateGroup(_)
        | Change::UpdateGroup(_)
        | Change::DeleteGroup(_)
        | Change::AddMember(..)
        | Change::RemoveMember(..)
        | Change::SetRoles(_)
        | Change::CreateService { .. }
        | Change::UpdateService(..)
        | Change::CreateResource { .. }
        | Change::RenameResource(..)
        | Change::DeleteResource(_)
        | Change::CreateToken(_)
        | Change::RevokeToken(_)
        | Change::Network(_)
        | Change::DateMember(..)
        | Change::Appoint(_)
        | Change::Dismiss(_)
        | Change::SetInventory(..) => None,
        // `Change` is non-exhaustive, so the compiler asks for this arm. The lint keeps it unused.
        _ => None,
    }
}

pub(super) fn news_of(entry: &LogEntry) -> Option<GrantNews> {
    let (grant, is_given) = match entry.event {
        Event::Change(Change::Grant(grant)) => (grant, true),
        Event::Change(Change::Revoke(grant)) => (grant, false),
        _ => return None,
    };
    Some(GrantNews { grant, is_given })
}

/// The parameters of a payload, all but `callback_url`.
pub(super) fn parameters(
    entry: &LogEntry,
    action: Action,
    protected_url: &str,
) -> Map<String, Value> {
    let mut parameters = Map::new();
    let mut set = |name: &str, value: Value| {
        parameters.insert(name.to_owned(), value);
    };
    if let Some(user) = &entry.subject.user {
        set("user.name", json!(user.name));
        set("user.id", json!(user.id));
        // Receivers expect the status as a number when it changes, and as a word beside a grant.
        match action {
            Action::UpdateUserStatus => set("user.status", json!(user.status.number())),
            Action::CreateUser | Action::DeleteUser => set("user.email", json!(user.email)),
            _ => {
                set("user.email", json!(user.email));
                set("user.status", json!(user.status.as_str()));
            }
        }
    }
    if let Some((id, name)) = &entry.subject.group {
        set("group.name", json!(name));
        set("group.id", json!(id));
    }
    if let Event::Change(Change::Grant(grant) | Change::Revoke(grant)) = &entry.event {
        for (name, value) in grant_parameters(grant, &entry.subject, protected_url) {
            set(name, value);
        }
    }
    parameters
}

fn grant_parameters(
    grant: &Grant,
    subject: &Subject,
    protected_url: &str,
) -> [(&'static str, Value); 12] {
    let permission = grant.permission;
    let resource = subject.path.last();
    let display_name = resource.map(|step| &step.display_name);
    // Of the service, only the type is told unless the grant is on the service itself.
    let service = resource.filter(|_| subject.path.len() == 1);
    let public_url = service.map(|step| format!("{protected_url}/{}", step.name));
    let sync_type = service.and(subject.sync_type.as_ref());
    [
        ("resource.id", json!(grant.resource)),
        (
            "resource.type",
            json!(resource.map(|step| step.resource_type)),
        ),
        ("resource.name", json!(resource.map(|step| &step.name))),
        ("resource.display_name", json!(display_name)),
        ("service.type", json!(subject.service_type)),
        ("service.name", json!(service.map(|step| &step.name))),
        ("service.public_url", json!(public_url)),
        ("service.sync_type", json!(sync_type)),
        ("permission.name", json!(permission.name)),
        ("permission.access", json!(permission.access.as_str())),
        ("permission.scope", json!(permission.scope.as_str())),
        ("permission", json!(permission)),
    ]
}
