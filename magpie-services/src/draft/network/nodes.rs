//! Nodes, and the user and groups that each has.

use magpie_core::network::{Network, NetworkChange, Node, NodeUrls};
use magpie_core::{Change, Group, GroupId, Holder, Policy, User, UserId, UserName};

use crate::draft::{default_email, without_credentials};
use crate::{Draft, Kind, RuleError};

/// The group that the users of all nodes are in.
const SHARED_GROUP: &str = "magpie_network";

/// The node with exactly that name.
pub fn node_named<'a>(policy: &'a Policy, name: &str) -> Result<&'a Node, RuleError> {
    let node = Network::of(policy).node_named(name);
    node.ok_or_else(|| RuleError::Missing(Kind::Node, name.to_owned()))
}

/// The name of the user, and of the group, that a node of this name has.
pub fn user_name_of(draft: &Draft, node: &str) -> String {
    format!("{}{node}", draft.rules.network_prefix)
}

/// Adds a node, with its user and groups. A user of that name is taken over, so the caller must have made sure
/// that they cannot sign in. They lose their own grants and memberships.
pub fn register_node(draft: &mut Draft, name: &str, urls: NodeUrls) -> Result<(), RuleError> {
    check_name(draft, name)?;
    check_urls(&urls)?;
    register_any_node(draft, name, urls)
}

/// The same without checking the name and the URLs, for a node that was valid where it came from.
pub fn register_any_node(draft: &mut Draft, name: &str, urls: NodeUrls) -> Result<(), RuleError> {
    let account = user_name_of(draft, name);
    let user = ensure_user(draft, &account)?;
    let node = Node {
        user,
        group: ensure_group(draft, &account)?,
        shared_group: ensure_group(draft, SHARED_GROUP)?,
        name: name.to_owned(),
        urls,
    };
    let own_groups = [node.group, node.shared_group]
        .into_iter()
        .chain(draft.policy().roles().anonymous_group);
    confine(draft, user, &own_groups.collect::<Vec<_>>())?;
    draft.record(NetworkChange::PutNode(node).into())
}

fn ensure_user(draft: &mut Draft, name: &str) -> Result<UserId, RuleError> {
    let older = match draft.policy().user_named(name) {
        Some(older) => Some(draft.editable_user(older.id)?.clone()),
        None => None,
    };
    let id = older
        .as_ref()
        .map_or(draft.policy().next_ids().user, |older| older.id);
    let mut user = User::new(id, name, default_email(name));
    check_address_is_free(draft, &user)?;
    match older {
        None => draft.record(Change::CreateUser(user))?,
        Some(older) => {
            user.sessions_from = older.sessions_from;
            if user != older {
                draft.record(Change::UpdateUser(user))?;
            }
        }
    }
    Ok(id)
}

/// Renames a node, with its user and its group.
pub fn rename_node(draft: &mut Draft, old_name: &str, name: &str) -> Result<(), RuleError> {
    let mut node = node_named(draft.policy(), old_name)?.clone();
    if node.name == name {
        return Ok(());
    }
    check_name(draft, name)?;
    let account = user_name_of(draft, name);
    if draft.policy().user_named(&account).is_some() {
        return Err(RuleError::Taken(Kind::User, account));
    }
    if draft.policy().group_like(&account).is_some() {
        return Err(RuleError::Taken(Kind::Group, account));
    }
    let user = User::new(node.user, &account, default_email(&account));
    check_address_is_free(draft, &user)?;
    let mut group = draft.existing_group(node.group)?.clone();
    group.name = account;
    name.clone_into(&mut node.name);
    draft.record(Change::UpdateUser(user))?;
    draft.record(Change::UpdateGroup(group))?;
    draft.record(NetworkChange::PutNode(node).into())
}

/// Replaces a node's addresses.
pub fn set_urls(draft: &mut Draft, name: &str, urls: NodeUrls) -> Result<(), RuleError> {
    let node = node_named(draft.policy(), name)?.clone();
    // An imported node may break the rules, which matters only once it is changed.
    if node.urls == urls {
        return Ok(());
    }
    check_urls(&urls)?;
    draft.record(NetworkChange::PutNode(Node { urls, ..node }).into())
}

/// Deletes a node, with its user, its group and its remote users.
pub fn delete_node(draft: &mut Draft, name: &str) -> Result<(), RuleError> {
    let Node { user, group, .. } = *node_named(draft.policy(), name)?;
    draft.record(NetworkChange::DeleteNode(user).into())?;
    draft.record(Change::DeleteUser(user))?;
    draft.record(Change::DeleteGroup(group))
}

/// Checks that each address is a whole URL of HTTP or HTTPS.
pub fn check_urls(urls: &NodeUrls) -> Result<(), RuleError> {
    let single = [
        ("base_url", &urls.base_url),
        ("jwks_url", &urls.jwks_url),
        ("token_url", &urls.token_url),
        ("authorization_url", &urls.authorization_url),
    ];
    for (field, url) in single
        .into_iter()
        .chain(urls.redirect_uris.iter().map(|url| ("redirect_uris", url)))
    {
        let scheme = url
            .split_once("://")
            .unwrap_or_default()
            .0
            .to_ascii_lowercase();
        // They are shown to users, and written to the audit trail.
        let has_credentials = without_credentials(url, "") != *url;
        if !matches!(scheme.as_str(), "http" | "https")
            || has_credentials
            || Draft::check_url(url).is_err()
        {
            let cause =
                format!("{field} must be a URL like https://host/magpie, without a password");
            return Err(RuleError::Invalid(Kind::Node, cause));
        }
    }
    Ok(())
}

fn check_name(draft: &Draft, name: &str) -> Result<(), RuleError> {
    let is_valid = |text: &str| text.parse::<UserName>().is_ok();
    if name.contains('.') || !is_valid(name) || !is_valid(&user_name_of(draft, name)) {
        let most = 64_usize.saturating_sub(draft.rules.network_prefix.len());
        let cause = format!(
            "its name must be at most {most} lower-case letters and digits, in words joined by - or _"
        );
        return Err(RuleError::Invalid(Kind::Node, cause));
    }
    match Network::of(draft.policy()).node_named(name) {
        Some(_) => Err(RuleError::Taken(Kind::Node, name.to_owned())),
        None => Ok(()),
    }
}

fn check_address_is_free(draft: &Draft, user: &User) -> Result<(), RuleError> {
    match draft.policy().user_with_email(&user.email) {
        Some(other) if other.id != user.id => {
            Err(RuleError::Taken(Kind::Email, user.email.clone()))
        }
        _ => Ok(()),
    }
}

fn ensure_group(draft: &mut Draft, name: &str) -> Result<GroupId, RuleError> {
    if let Some(group) = draft.policy().group_like(name) {
        // The administrators' group may have been given such a name.
        return Ok(draft.editable_group(group.id)?.id);
    }
    let id = draft.policy().next_ids().group;
    draft.record(Change::CreateGroup(Group::new(id, name)))?;
    Ok(id)
}

/// Leaves the user with these groups and no others, and with no grant of their own.
fn confine(draft: &mut Draft, user: UserId, groups: &[GroupId]) -> Result<(), RuleError> {
    let policy = draft.policy();
    let others = policy
        .groups_of(user)
        .filter(|group| !groups.contains(&group.id));
    let missing = groups
        .iter()
        .filter(|group| !policy.is_member(user, **group));
    let mut changes: Vec<_> = policy
        .grants_of(Holder::User(user))
        .map(Change::Revoke)
        .collect();
    changes.extend(others.map(|group| Change::RemoveMember(user, group.id)));
    changes.extend(missing.map(|group| Change::AddMember(user, *group)));
    changes
        .into_iter()
        .try_for_each(|change| draft.record(change))
}
