//! Access tokens: ours for other nodes' users, and theirs for ours.

use magpie_core::network::{NetworkToken, Node, TokenHash};
use magpie_services::program::network;
use magpie_store::{Actor, now};
use uuid::Uuid;

use crate::auth::Caller;
use crate::operations::error::OperationResult;
use crate::operations::{Context, OperationError};
use crate::routing::{Admin, SignedIn};

/// Gives a token to the user for whom the JWT vouches.
pub(crate) fn issue(context: Context<'_>, jwt: &str) -> OperationResult<Uuid> {
    let claims = context.own_node()?.verify(context.policy(), jwt)?;
    let name = claims.user_name_unless_consent()?;
    let uuid = Uuid::new_v4();
    let token = NetworkToken {
        hash: TokenHash::of(uuid.as_bytes()),
        created: now(),
    };
    context.store().edit(&actor_of(&claims.node), |draft| {
        network::issue_token(draft, claims.node.user, name, token)
    })?;
    Ok(uuid)
}

pub(crate) fn revoke(context: Context<'_>, jwt: &str) -> OperationResult<()> {
    let claims = context.own_node()?.verify(context.policy(), jwt)?;
    let name = claims.user_name_unless_consent()?;
    Ok(context.store().edit(&actor_of(&claims.node), |draft| {
        network::revoke_token(draft, claims.node.user, name)
    })?)
}

fn actor_of(node: &Node) -> Actor {
    Actor::new(format!("node {}", node.name))
}

/// Ends every token, or only those that have expired, and returns how many.
pub(crate) fn purge(_: &Admin, context: Context<'_>, only_expired: bool) -> OperationResult<usize> {
    let lifetime = context.own_node()?.token_lifetime;
    context.edit(|draft| {
        network::purge_tokens(draft, |token| {
            !only_expired || token.last_second(lifetime) < now()
        })
    })
}

/// Gets the caller a token of another node.
pub(crate) fn ask(caller: &SignedIn, context: Context<'_>, node: &Node) -> OperationResult<Uuid> {
    let jwt = vouch_for(caller, context, node)?;
    Ok(context.own_node()?.peers.ask_for_token(node, &jwt)?)
}

/// Has another node end the caller's token.
pub(crate) fn end(caller: &SignedIn, context: Context<'_>, node: &Node) -> OperationResult<()> {
    let jwt = vouch_for(caller, context, node)?;
    if !context.own_node()?.peers.end_token(node, &jwt)? {
        return Err(OperationError::NoRemoteToken(node.name.clone()));
    }
    Ok(())
}

/// We vouch only for those who have signed in here, so that trust does not pass from node to node.
fn vouch_for(
    SignedIn(user): &SignedIn,
    context: Context<'_>,
    node: &Node,
) -> OperationResult<String> {
    if matches!(context.caller, Caller::Remote { .. }) {
        return Err(OperationError::TokenRefused);
    }
    // Another site could otherwise end a visitor's token, by having a new one made.
    if context.is_cross_site && context.caller.is_sent_by_browser_itself() {
        return Err(OperationError::NotAllowed);
    }
    context
        .own_node()?
        .sign(node, &user.name, None)
        .ok_or(OperationError::Unsigned)
}
