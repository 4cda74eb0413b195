//! Which entries of the log set a webhook off, and with which parameters.

use magpie_core::{Change, Grant};
use magpie_services::program::WebhookAction as Action;
use magpie_store::{Event, LogEntry, Subject};
use serde_json::{Map, Value, json};

pub(super) fn action_of(entry: &LogEntry) -> Option<Action> {
    let (Event::Change(change), false) = (&entry.event, entry.quiet) else {
        return None;
    };
    Some(match (change, entry.subject.group.is_some()) {
        (Change::CreateUser(_), _) => Action::CreateUser,
        (Change::DeleteUser(_), _) => Action::DeleteUser,
        (Change::UpdateUser(user), _)
            if entry.subject.user_before.as_ref()?.status != user.status =>
        {
            Action::UpdateUserStatus
        }
        (Change::Grant(_), false) => Action::CreateUserPermission,
        (Change::Revoke(_), false) => Action::DeleteUserPermission,
        (Change::Grant(_), true) => Action::CreateGroupPermission,
        (Change::Revoke(_), true) => Action::DeleteGroupPermission,
        _ => return None,
    })
}

/// All but `callback_url`.
pub(super) fn parameters(
    entry: &LogEntry,
    action: Action,
    protected_url: &str,
) -> Map<String, Value> {
    let mut all = Vec::new();
    if let Some(user) = &entry.subject.user {
        all.extend([("user.name", json!(user.name)), ("user.id", json!(user.id))]);
        all.extend(match action {
            Action::UpdateUserStatus => vec![("user.status", json!(user.status.number()))],
            Action::CreateUser | Action::DeleteUser => vec![("user.email", json!(user.email))],
            _ => vec![
                ("user.email", json!(user.email)),
                ("user.status", json!(user.status.as_str())),
            ],
        });
    }
    if let Some((id, name)) = &entry.subject.group {
        all.extend([("group.name", json!(name)), ("group.id", json!(id))]);
    }
    if let Event::Change(Change::Grant(grant) | Change::Revoke(grant)) = &entry.event {
        all.extend(of_grant(grant, &entry.subject, protected_url));
    }
    all.into_iter()
        .map(|(name, value)| (name.to_owned(), value))
        .collect()
}

fn of_grant(grant: &Grant, subject: &Subject, protected_url: &str) -> [(&'static str, Value); 12] {
    let (resource, set) = (subject.path.last(), grant.permission);
    let service = resource.filter(|_| subject.path.len() == 1);
    [
        ("resource.id", json!(grant.resource)),
        ("resource.type", json!(resource.map(|it| it.resource_type))),
        ("resource.name", json!(resource.map(|it| &it.name))),
        (
            "resource.display_name",
            json!(resource.map(|it| &it.display_name)),
        ),
        ("service.type", json!(subject.service_type)),
        ("service.name", json!(service.map(|it| &it.name))),
        (
            "service.public_url",
            json!(service.map(|it| format!("{protected_url}/{}", it.name))),
        ),
        (
            "service.sync_type",
            json!(service.and(subject.sync_type.as_ref())),
        ),
        ("permission.name", json!(set.name)),
        ("permission.access", json!(set.access.as_str())),
        ("permission.scope", json!(set.scope.as_str())),
        ("permission", json!(set)),
    ]
}
