//! Registering other nodes.

use magpie_core::network::NodeUrls;
use magpie_services::program::network;
use magpie_store::program::register_node;

use crate::operations::Context;
use crate::operations::error::OperationResult;
use crate::routing::Admin;

pub(crate) fn register(
    _: &Admin,
    context: Context<'_>,
    name: &str,
    urls: NodeUrls,
) -> OperationResult<()> {
    context.refuse_remote_users()?;
    context.write(|transaction| register_node(transaction, name, urls))
}

/// Registers the Magpie at an address, once its keys have been fetched.
pub(crate) fn register_at(
    admin: &Admin,
    context: Context<'_>,
    name: &str,
    base_url: &str,
) -> OperationResult<()> {
    let urls = NodeUrls::at(base_url);
    // A fault in what was typed is told before the node is called.
    network::register_node(&mut context.scratch_draft(), name, urls.clone())?;
    context.own_node()?.peers.check_keys(name, &urls.jwks_url)?;
    register(admin, context, name, urls)
}

/// What to replace. `None` leaves a part as it is.
#[derive(Default, PartialEq)]
pub(crate) struct NodeChange {
    pub(crate) name: Option<String>,
    pub(crate) base_url: Option<String>,
    pub(crate) jwks_url: Option<String>,
    pub(crate) token_url: Option<String>,
    pub(crate) authorization_url: Option<String>,
    pub(crate) redirect_uris: Option<Vec<String>>,
}

pub(crate) fn update(
    _: &Admin,
    context: Context<'_>,
    name: &str,
    change: NodeChange,
) -> OperationResult<()> {
    context.refuse_remote_users()?;
    context.edit(|draft| {
        let old = network::node_named(draft.policy(), name)?.urls.clone();
        let urls = NodeUrls {
            base_url: change.base_url.unwrap_or(old.base_url),
            jwks_url: change.jwks_url.unwrap_or(old.jwks_url),
            token_url: change.token_url.unwrap_or(old.token_url),
            authorization_url: change.authorization_url.unwrap_or(old.authorization_url),
            redirect_uris: change.redirect_uris.unwrap_or(old.redirect_uris),
        };
        network::set_urls(draft, name, urls)?;
        network::rename_node(draft, name, change.name.as_deref().unwrap_or(name))
    })
}

pub(crate) fn delete(_: &Admin, context: Context<'_>, name: &str) -> OperationResult<()> {
    context.edit(|draft| network::delete_node(draft, name))
}
