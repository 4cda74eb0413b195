//! Log entries in words.

use magpie_core::network::NetworkChange;
use magpie_core::{Change, User};
use magpie_services::program::period_suffix;

use super::{Event, LogEntry, Subject};
use crate::policy::CALENDAR;

impl LogEntry {
    /// What happened, as a phrase such as `granted read-allow-recursive on tds/climate to group
    /// lab`.
    #[deny(clippy::wildcard_enum_match_arm)]
    pub fn summary(&self) -> String {
        let change = match &self.event {
            Event::Change(change) => change,
            Event::Reload(text) | Event::Note(text) => return text.clone(),
        };
        let subject = &self.subject;
        let user = subject.user.as_ref().map_or("?", |user| &user.name);
        let group = subject.group.as_ref().map_or("?", |(_, name)| name);
        let holder = if subject.group.is_some() {
            format!("group {group}")
        } else {
            format!("user {user}")
        };
        let path = subject.path_text();
        let kind = subject
            .path
            .last()
            .map_or("resource", |step| step.resource_type.as_str());
        let officer = subject.officer.as_deref().unwrap_or("?");
        let office = || match subject.group {
            Some(_) => format!("a manager of group {group}"),
            None => format!("a steward of {path}"),
        };
        match change {
            Change::CreateUser(_) | Change::CreateGroup(_) => format!("created {holder}"),
            Change::UpdateUser(new) => format!(
                "changed {holder}: {}",
                differences(subject.user_before.as_ref(), new)
            ),
            Change::UpdateGroup(_) => format!("changed {holder}"),
            Change::DeleteUser(_) | Change::DeleteGroup(_) => format!("deleted {holder}"),
            Change::AddMember(..) => format!("added user {user} to group {group}"),
            Change::RemoveMember(..) => format!("removed user {user} from group {group}"),
            Change::SetRoles(_) => "set the built-in accounts".to_owned(),
            Change::CreateService { .. } | Change::CreateResource { .. } => {
                format!("created {kind} {path}")
            }
            Change::UpdateService(..) => format!("changed service {path}"),
            Change::SetInventory(..) => format!("found that the backend of {path} has changed"),
            Change::RenameResource(_, name) => format!("renamed {kind} {path} to {name}"),
            Change::DeleteResource(_) => format!("deleted {kind} {path}"),
            Change::Grant(grant) => {
                let dates = period_suffix(grant.period);
                format!("granted {} on {path} to {holder}{dates}", grant.permission)
            }
            Change::Revoke(grant)
                if self.actor == CALENDAR && !grant.period.has_ended(self.time) =>
            {
                format!(
                    "reached the start of {} on {path} for {holder}",
                    grant.permission
                )
            }
            Change::Revoke(grant) => {
                format!("revoked {} on {path} from {holder}", grant.permission)
            }
            Change::DateMember(.., period) if period.is_always() => {
                format!("made user {user} a member of group {group} with no end")
            }
            Change::DateMember(.., period) => {
                format!(
                    "made user {user} a member of group {group}{}",
                    period_suffix(*period)
                )
            }
            Change::Appoint(_) => format!("made {officer} {}", office()),
            Change::Dismiss(_) => format!("dismissed {officer} as {}", office()),
            Change::CreateToken(token) => {
                format!("created token {} ({}) for {holder}", token.id, token.name)
            }
            Change::RevokeToken(id) => format!("revoked token {id} of {holder}"),
            Change::Network(change) => in_network(change, subject),
            _ => "changed the policy".to_owned(),
        }
    }
}

fn in_network(change: &NetworkChange, subject: &Subject) -> String {
    let node = subject.node.as_deref().unwrap_or("?");
    let user = subject.user.as_ref().map(|user| &user.name);
    match (change, user) {
        (NetworkChange::PutNode(new), _) => {
            let urls = &new.urls;
            format!(
                "saved node {node} at {}, with its keys at {}",
                urls.base_url, urls.jwks_url
            )
        }
        (NetworkChange::DeleteNode(_), _) => format!("deleted node {node}"),
        (
            NetworkChange::PutRemoteUser {
                name,
                linked: Some(_),
                ..
            },
            Some(user),
        ) => format!("linked {name} of node {node} to user {user}"),
        (
            NetworkChange::PutRemoteUser { name, .. } | NetworkChange::DeleteRemoteUser(_, name),
            Some(user),
        ) => {
            format!("unlinked {name} of node {node} from user {user}")
        }
        (NetworkChange::PutRemoteUser { name, .. }, None) => {
            format!("recorded {name} of node {node}")
        }
        (NetworkChange::DeleteRemoteUser(_, name), None) => format!("forgot {name} of node {node}"),
        (NetworkChange::SetToken(_, name, Some(_)), _) => {
            format!("gave a token to {name} of node {node}")
        }
        (NetworkChange::SetToken(_, name, None), _) => {
            format!("ended the token of {name} of node {node}")
        }
    }
}

fn differences(old: Option<&User>, new: &User) -> String {
    let Some(old) = old else {
        return "details set".to_owned();
    };
    let mut parts = Vec::new();
    if old.name != new.name {
        parts.push(format!("renamed from {}", old.name));
    }
    if old.email != new.email {
        parts.push(format!("address {}", new.email));
    }
    if old.status != new.status {
        parts.push(format!("status {}", new.status.as_str()));
    }
    if old.disabled != new.disabled {
        parts.push(if new.disabled { "disabled" } else { "enabled" }.to_owned());
    }
    if old.sessions_from != new.sessions_from {
        parts.push("sessions ended".to_owned());
    }
    parts.join(", ")
}
