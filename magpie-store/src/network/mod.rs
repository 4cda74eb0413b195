//! The other nodes of a network, and their users.

pub(crate) mod rows;

use diesel::prelude::*;
use magpie_core::UserId;
use magpie_core::network::{Network, NodeUrls};
use magpie_services::program::network;
use magpie_services::{Kind, RuleError};

use crate::database::query;
use crate::database::schema::users;
use crate::{Actor, Store, StoreError, Transaction, now};

/// Adds a node. It takes over an older user of its name only if they cannot sign in, as after an import.
pub fn register_node(
    transaction: &mut Transaction<'_>,
    name: &str,
    urls: NodeUrls,
) -> Result<(), StoreError> {
    let account = network::user_name_of(transaction, name);
    if let Some(older) = transaction
        .policy()
        .user_named(&account)
        .map(|user| user.id)
        && can_sign_in(transaction, older)?
    {
        return Err(RuleError::Taken(Kind::User, account).into());
    }
    Ok(network::register_node(transaction, name, urls)?)
}

fn can_sign_in(transaction: &mut Transaction<'_>, user: UserId) -> Result<bool, StoreError> {
    let stored = users::table
        .find(i64::from(user.get()))
        .select(users::password_hash);
    let password: Option<String> = query!(transaction.rows()?, |db| stored.first(db))?;
    let policy = transaction.policy();
    let has_other_ways = policy.tokens_of(user).next().is_some()
        || Network::of(policy).links_of(user).next().is_some();
    Ok(password.is_some() || has_other_ways || !transaction.identities_of(user)?.is_empty())
}

/// Ends the tokens that are older than `lifetime` seconds, and returns how many they were.
pub fn purge_expired_tokens(
    store: &Store,
    actor: &Actor,
    lifetime: u64,
) -> Result<usize, StoreError> {
    store.edit(actor, |draft| {
        network::purge_tokens(draft, |token| token.last_second(lifetime) < now())
    })
}
