//! The users of other nodes: their links to ours, and their tokens.

use magpie_core::network::{Network, NetworkChange, NetworkToken, RemoteUser};
use magpie_core::{Policy, UserId};

use crate::{Draft, Kind, RuleError};

const LONGEST_NAME: usize = 128;
/// Another node chooses its users' names, so it could otherwise fill our memory.
const MOST_REMOTE_USERS: usize = 100_000;

/// The remote user of that node and name.
pub fn remote_user<'a>(
    policy: &'a Policy,
    node: UserId,
    name: &str,
) -> Result<&'a RemoteUser, RuleError> {
    let remote = Network::of(policy).remote_user(node, name);
    remote.ok_or_else(|| RuleError::Missing(Kind::RemoteUser, name.to_owned()))
}

/// Checks the name that a user has on another node.
pub fn check_remote_name(name: &str) -> Result<(), RuleError> {
    if (1..=LONGEST_NAME).contains(&name.chars().count()) && !name.contains(char::is_control) {
        return Ok(());
    }
    let cause = format!("the name must be 1 to {LONGEST_NAME} printable characters");
    Err(RuleError::Invalid(Kind::RemoteUser, cause))
}

/// Records a remote user, who must be new.
pub fn add_remote_user(
    draft: &mut Draft,
    node: UserId,
    name: &str,
    linked: Option<UserId>,
) -> Result<(), RuleError> {
    check_remote_name(name)?;
    let network = Network::of(draft.policy());
    if network.remote_user(node, name).is_some() {
        return Err(RuleError::Taken(Kind::RemoteUser, name.to_owned()));
    }
    // The first test spares the count.
    if network.remote_user_count() >= MOST_REMOTE_USERS
        && network
            .remote_users()
            .filter(|remote| remote.node == node)
            .count()
            >= MOST_REMOTE_USERS
    {
        let cause = format!("the node has as many as the limit of {MOST_REMOTE_USERS} already");
        return Err(RuleError::Invalid(Kind::RemoteUser, cause));
    }
    put(draft, node, name, linked)
}

/// Links a remote user, known or not, to a local one. Neither may have another link.
pub fn link(draft: &mut Draft, node: UserId, name: &str, user: UserId) -> Result<(), RuleError> {
    match Network::of(draft.policy())
        .remote_user(node, name)
        .map(|remote| remote.linked)
    {
        None => add_remote_user(draft, node, name, Some(user)),
        Some(None) => put(draft, node, name, Some(user)),
        Some(Some(other)) if other == user => Ok(()),
        Some(Some(_)) => Err(RuleError::Taken(Kind::RemoteUser, name.to_owned())),
    }
}

/// Gives a record another node, name or link. If that changes anything, its token ends.
pub fn change_remote_user(
    draft: &mut Draft,
    old: &RemoteUser,
    new: &RemoteUser,
) -> Result<(), RuleError> {
    if (old.node, &old.name) != (new.node, &new.name) {
        delete_remote_user(draft, old.node, &old.name)?;
        add_remote_user(draft, new.node, &new.name, new.linked)
    } else if old.linked != new.linked {
        put(draft, new.node, &new.name, new.linked)
    } else {
        Ok(())
    }
}

/// Removes a record, with its link and its token.
pub fn delete_remote_user(draft: &mut Draft, node: UserId, name: &str) -> Result<(), RuleError> {
    remote_user(draft.policy(), node, name)?;
    draft.record(NetworkChange::DeleteRemoteUser(node, name.to_owned()).into())
}

/// Gives a remote user, known or not, a token in place of any that they have.
pub fn issue_token(
    draft: &mut Draft,
    node: UserId,
    name: &str,
    token: NetworkToken,
) -> Result<(), RuleError> {
    if Network::of(draft.policy())
        .remote_user(node, name)
        .is_none()
    {
        add_remote_user(draft, node, name, None)?;
    }
    draft.record(NetworkChange::SetToken(node, name.to_owned(), Some(token)).into())
}

/// Ends a remote user's token. A record that is not linked goes with it.
pub fn revoke_token(draft: &mut Draft, node: UserId, name: &str) -> Result<(), RuleError> {
    let remote = Network::of(draft.policy()).remote_user(node, name);
    match remote
        .filter(|remote| remote.token.is_some())
        .map(|remote| remote.linked)
    {
        None => Err(RuleError::Missing(Kind::Token, format!("of {name}"))),
        Some(None) => delete_remote_user(draft, node, name),
        Some(Some(_)) => draft.record(NetworkChange::SetToken(node, name.to_owned(), None).into()),
    }
}

/// Ends the tokens that `goes` picks, and removes the records that then have neither a token nor a link. Returns how
/// many tokens it has ended.
pub fn purge_tokens(
    draft: &mut Draft,
    goes: impl Fn(NetworkToken) -> bool,
) -> Result<usize, RuleError> {
    let is_affected = |remote: &&RemoteUser| remote.token.map_or(remote.linked.is_none(), &goes);
    let affected: Vec<_> = Network::of(draft.policy())
        .remote_users()
        .filter(is_affected)
        .cloned()
        .collect();
    for remote in &affected {
        match remote.token {
            Some(_) => revoke_token(draft, remote.node, &remote.name)?,
            None => delete_remote_user(draft, remote.node, &remote.name)?,
        }
    }
    Ok(affected
        .iter()
        .filter(|remote| remote.token.is_some())
        .count())
}

fn put(
    draft: &mut Draft,
    node: UserId,
    name: &str,
    linked: Option<UserId>,
) -> Result<(), RuleError> {
    if let Some(user) = linked {
        draft.real_user(user)?;
        let mut links = Network::of(draft.policy()).links_of(user);
        if let Some(other) = links.find(|link| link.node == node && link.name != name) {
            return Err(RuleError::Taken(Kind::RemoteUser, other.name.clone()));
        }
    }
    let name = name.to_owned();
    draft.record(NetworkChange::PutRemoteUser { node, name, linked }.into())
}
