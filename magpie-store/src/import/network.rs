//! The steps of an import that bring Network Mode's nodes, links and tokens.

use std::collections::BTreeMap;

use magpie_core::network::{Network, NetworkToken, NodeUrls};
use magpie_core::{Holder, UserId};
use magpie_services::program::network;
use serde::Deserialize;
use serde_json::Value;

use super::source::PythonSite;
use crate::{StoreError, Transaction};

#[derive(Deserialize)]
pub(super) struct NodeRow {
    id: u32,
    name: String,
    base_url: Option<String>,
    jwks_url: String,
    token_url: String,
    authorization_url: String,
    redirect_uris: Value,
}

#[derive(Deserialize)]
pub(super) struct RemoteUserRow {
    name: Option<String>,
    network_node_id: u32,
    user_id: Option<UserId>,
    network_token_id: Option<u32>,
}

#[derive(Deserialize)]
pub(super) struct NetworkTokenRow {
    id: u32,
    token: String,
    issued: Option<u64>,
}

pub(super) fn nodes(
    transaction: &mut Transaction<'_>,
    site: &PythonSite,
    left_behind: &mut Vec<String>,
) -> Result<usize, StoreError> {
    for row in &site.nodes {
        let redirect_uris = match &row.redirect_uris {
            Value::String(text) => serde_json::from_str(text),
            list => serde_json::from_value(list.clone()),
        };
        let urls = NodeUrls {
            base_url: row.base_url.clone().unwrap_or_default(),
            jwks_url: row.jwks_url.clone(),
            token_url: row.token_url.clone(),
            authorization_url: row.authorization_url.clone(),
            redirect_uris: redirect_uris.unwrap_or_default(),
        };
        let account = network::user_name_of(transaction, &row.name);
        let before = holdings(transaction, &account);
        network::register_any_node(transaction, &row.name, urls)?;
        let after = holdings(transaction, &account);
        let lost = before
            .into_iter()
            .filter(|holding| !after.contains(holding));
        left_behind.extend(lost.map(|holding| format!("{holding} of the node's user {account}")));
    }
    Ok(site.nodes.len())
}

/// A user's memberships and grants, in words.
fn holdings(transaction: &Transaction<'_>, user: &str) -> Vec<String> {
    let policy = transaction.policy();
    let Some(user) = policy.user_named(user) else {
        return Vec::new();
    };
    let memberships = policy
        .groups_of(user.id)
        .map(|group| format!("the membership in {}", group.name));
    let grants = policy.grants_of(Holder::User(user.id));
    memberships
        .chain(grants.map(|grant| format!("{} on resource {}", grant.permission, grant.resource)))
        .collect()
}

pub(super) fn remote_users(
    transaction: &mut Transaction<'_>,
    site: &PythonSite,
    left_behind: &mut Vec<String>,
) -> Result<usize, StoreError> {
    let mut count = 0;
    for row in &site.remote_users {
        let Some((node, name)) = identity(transaction, site, row) else {
            left_behind.push("a remote user without a name".to_owned());
            continue;
        };
        // Earlier releases link to the node's own user whoever is not linked.
        let linked = row.user_id.filter(|user| *user != node);
        match network::add_remote_user(transaction, node, name, linked) {
            Ok(()) => count += 1,
            Err(cause) => left_behind.push(format!("the remote user {name:?}, since {cause}")),
        }
    }
    Ok(count)
}

pub(super) fn tokens(
    transaction: &mut Transaction<'_>,
    site: &PythonSite,
    left_behind: &mut Vec<String>,
) -> Result<usize, StoreError> {
    let holders: BTreeMap<_, _> = site
        .remote_users
        .iter()
        .map(|row| (row.network_token_id, row))
        .collect();
    let mut count = 0;
    for row in &site.network_tokens {
        let holder = holders
            .get(&Some(row.id))
            .and_then(|holder| identity(transaction, site, holder));
        let holder = holder.filter(|(node, name)| {
            Network::of(transaction.policy())
                .remote_user(*node, name)
                .is_some()
        });
        if let Some((node, name)) = holder
            && let Ok(hash) = row.token.parse()
        {
            let created = row.issued.unwrap_or(0);
            network::issue_token(transaction, node, name, NetworkToken { hash, created })?;
            count += 1;
        }
    }
    if let orphans @ 1.. = site.network_tokens.len() - count {
        left_behind.push(format!("{orphans} network tokens of no remote user"));
    }
    Ok(count)
}

/// The node and the name of a remote user.
fn identity<'a>(
    transaction: &Transaction<'_>,
    site: &PythonSite,
    row: &'a RemoteUserRow,
) -> Option<(UserId, &'a str)> {
    let node = site
        .nodes
        .iter()
        .find(|node| node.id == row.network_node_id)?;
    let node = Network::of(transaction.policy()).node_named(&node.name)?;
    Some((
        node.user,
        row.name.as_deref().filter(|name| !name.is_empty())?,
    ))
}
