//! Users and groups.

use super::dates::is_member_now;
use magpie_core::network::Network;
use magpie_core::{Group, Policy, User};
use magpie_store::program::Registration;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

#[derive(Default, Serialize, JsonSchema)]
#[expect(
    missing_docs,
    reason = "a doc comment would enter the OpenAPI document"
)]
pub struct UserView {
    pub(crate) user_name: String,
    email: String,
    /// `OK`, `WebhookError` or `Pending`.
    status: &'static str,
    /// Left out for the anonymous user, for a node's user and for a pending registration.
    #[serde(skip_serializing_if = "Option::is_none")]
    user_id: Option<u32>,
    disabled: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    group_names: Option<Vec<String>>,
    /// Whether the terms of some group wait for their acceptance.
    #[serde(skip_serializing_if = "Option::is_none")]
    has_pending_group: Option<bool>,
}

impl UserView {
    pub(crate) fn brief(policy: &Policy, user: &User) -> Self {
        let stands_for_many = Some(user.id) == policy.roles().anonymous_user
            || Network::of(policy).node(user.id).is_some();
        Self {
            user_name: user.name.clone(),
            email: user.email.clone(),
            status: user.status.as_str(),
            user_id: (!stands_for_many).then_some(user.id.get()),
            disabled: user.disabled,
            group_names: None,
            has_pending_group: None,
        }
    }

    pub(crate) fn pending(registration: &Registration) -> Self {
        Self {
            user_name: registration.user_name.clone(),
            email: registration.email.clone(),
            status: "Pending",
            ..Self::default()
        }
    }

    pub(crate) fn whole(policy: &Policy, user: &User, has_pending_group: bool) -> Self {
        Self {
            has_pending_group: Some(has_pending_group),
            ..Self::with_groups(policy, user)
        }
    }

    /// With its groups, and with its id even if it is the anonymous user.
    pub fn stored(policy: &Policy, user: &User) -> Self {
        Self {
            user_id: Some(user.id.get()),
            ..Self::with_groups(policy, user)
        }
    }

    fn with_groups(policy: &Policy, user: &User) -> Self {
        Self {
            group_names: Some(sorted(
                policy
                    .groups_of(user.id)
                    .filter(|group| is_member_now(policy, user.id, group.id))
                    .map(|group| &group.name),
            )),
            ..Self::brief(policy, user)
        }
    }
}

/// A registration that waits, with how far it has come.
#[derive(Serialize)]
pub struct RegistrationView {
    #[serde(flatten)]
    user: UserView,
    created_at: String,
    confirmed: bool,
}

impl From<&Registration> for RegistrationView {
    fn from(registration: &Registration) -> Self {
        Self {
            user: UserView::pending(registration),
            created_at: crate::time::format(registration.created),
            confirmed: registration.is_confirmed(),
        }
    }
}

/// The names in order, each once.
pub(crate) fn sorted<'a>(names: impl IntoIterator<Item = &'a String>) -> Vec<String> {
    let mut names: Vec<_> = names.into_iter().cloned().collect();
    names.sort();
    names.dedup();
    names
}

#[derive(Default, Serialize, JsonSchema)]
#[expect(
    missing_docs,
    reason = "a doc comment would enter the OpenAPI document"
)]
pub struct GroupView {
    group_name: String,
    group_id: u32,
    #[serde(flatten)]
    details: Option<GroupDetails>,
}

#[derive(Serialize, JsonSchema)]
struct GroupDetails {
    description: Option<String>,
    discoverable: bool,
    terms: Option<String>,
    /// `"max"` for the administrators, -1 for the anonymous group, else 0.
    priority: Value,
    member_count: usize,
    user_names: Vec<String>,
}

impl GroupView {
    pub(crate) fn brief(group: &Group) -> Self {
        Self {
            group_name: group.name.clone(),
            group_id: group.id.get(),
            details: None,
        }
    }

    /// With its details and its members.
    pub fn whole(policy: &Policy, group: &Group) -> Self {
        let roles = policy.roles();
        let members = policy
            .members(group.id)
            .filter(|user| is_member_now(policy, user.id, group.id));
        let user_names = sorted(members.map(|user| &user.name));
        let priority = match Some(group.id) {
            id if id == roles.administrators => "max".into(),
            id if id == roles.anonymous_group => (-1).into(),
            _ => 0.into(),
        };
        let details = GroupDetails {
            description: group.description.clone(),
            discoverable: group.discoverable,
            terms: group.terms.clone(),
            priority,
            member_count: user_names.len(),
            user_names,
        };
        Self {
            details: Some(details),
            ..Self::brief(group)
        }
    }
}
