//! The records of other nodes' users.

use magpie_core::UserId;
use magpie_core::network::{Node, RemoteUser};
use magpie_services::program::network;

use crate::operations::error::OperationResult;
use crate::operations::{Context, OperationError};
use crate::routing::Admin;

/// A record, for an administrator or its linked user. Nobody else learns whether it exists.
pub(crate) fn find<'a>(
    context: Context<'a>,
    node: &Node,
    name: &str,
) -> OperationResult<&'a RemoteUser> {
    match network::remote_user(context.policy(), node.user, name) {
        Ok(remote) if remote.linked.is_some_and(|user| context.is_caller(user)) => Ok(remote),
        found if context.is_administrator() => Ok(found?),
        _ => Err(OperationError::NotAllowed),
    }
}

pub(crate) fn add(
    _: &Admin,
    context: Context<'_>,
    node: &Node,
    name: &str,
    linked: Option<UserId>,
) -> OperationResult<()> {
    context.refuse_remote_users()?;
    context.edit(|draft| network::add_remote_user(draft, node.user, name, linked))
}

/// Links a remote user, whether or not they are recorded already.
pub(crate) fn link(
    _: &Admin,
    context: Context<'_>,
    node: &Node,
    name: &str,
    user: UserId,
) -> OperationResult<()> {
    context.refuse_remote_users()?;
    context.edit(|draft| network::link(draft, node.user, name, user))
}

pub(crate) fn update(
    _: &Admin,
    context: Context<'_>,
    node: &Node,
    name: &str,
    edit: impl FnOnce(&mut RemoteUser),
) -> OperationResult<()> {
    context.refuse_remote_users()?;
    context.edit(|draft| {
        let old = network::remote_user(draft.policy(), node.user, name)?.clone();
        let mut new = old.clone();
        edit(&mut new);
        network::change_remote_user(draft, &old, &new)
    })
}

pub(crate) fn delete(context: Context<'_>, node: &Node, name: &str) -> OperationResult<()> {
    let linked = find(context, node, name)?.linked;
    if !context.is_administrator() {
        context.refuse_tokens()?;
    }
    context.write(|transaction| {
        // It may have become someone else's since the call began.
        if network::remote_user(transaction.policy(), node.user, name)?.linked != linked {
            return Err(OperationError::NotAllowed);
        }
        Ok(network::delete_remote_user(transaction, node.user, name)?)
    })
}
