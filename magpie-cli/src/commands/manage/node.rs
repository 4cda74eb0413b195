//! `magpie node`.

use magpie_api::program::{NodeView, RemoteUserView, check_node_keys, format_time};
use magpie_core::network::{Network, NodeUrls};
use magpie_core::{Holder, Policy};
use magpie_services::program::network;
use magpie_store::program::register_node;
use serde_json::json;

use super::extended::extended;
use crate::context::Context;
use crate::lookup;
use crate::report::{Outcome, Report, printable};
use crate::table::table;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List nodes
    List,
    /// Show a node, with its users who are known here
    Show { name: String },
    /// Register a node, once its keys have been fetched
    #[command(visible_alias = "create")]
    Add {
        /// Its MAGPIE_NETWORK_INSTANCE_NAME
        name: String,
        /// Its MAGPIE_URL, from which its other addresses follow
        url: String,
        #[command(flatten)]
        addresses: Addresses,
    },
    /// Change a node
    Update {
        name: String,
        /// The new name, which its user and group follow
        #[arg(long, value_name = "NAME")]
        rename: Option<String>,
        /// Its new MAGPIE_URL, from which its other addresses follow
        #[arg(long)]
        url: Option<String>,
        #[command(flatten)]
        addresses: Addresses,
    },
    /// Delete a node, with its user, its group and its users' links and tokens
    Delete { name: String },
    /// Let a user of a node act as a local user
    Link {
        node: String,
        remote_user: String,
        user: String,
    },
    /// Forget a user of a node, with their link and token
    Unlink { node: String, remote_user: String },
}

#[derive(clap::Args)]
pub(crate) struct Addresses {
    /// Where it publishes its keys [default: URL/network/jwks]
    #[arg(long, value_name = "URL")]
    jwks_url: Option<String>,
    /// Where it gives out tokens [default: URL/network/token]
    #[arg(long, value_name = "URL")]
    token_url: Option<String>,
    /// Where its users consent to a link [default: URL/ui/network/authorize]
    #[arg(long, value_name = "URL")]
    authorization_url: Option<String>,
    /// Where a consent may lead; may be repeated [default: URL/network/link]
    #[arg(long = "redirect-uri", value_name = "URL")]
    redirect_uris: Option<Vec<String>>,
    /// Do not try to fetch its keys
    #[arg(long)]
    no_check: bool,
}

impl Addresses {
    /// The addresses, checked. Keys are fetched unless they are at `known_jwks_url`.
    fn over(
        self,
        usual: NodeUrls,
        name: &str,
        known_jwks_url: Option<&str>,
        context: &Context,
    ) -> Outcome<NodeUrls> {
        let urls = NodeUrls {
            base_url: usual.base_url,
            jwks_url: self.jwks_url.unwrap_or(usual.jwks_url),
            token_url: self.token_url.unwrap_or(usual.token_url),
            authorization_url: self.authorization_url.unwrap_or(usual.authorization_url),
            redirect_uris: self.redirect_uris.unwrap_or(usual.redirect_uris),
        };
        if !self.no_check && known_jwks_url != Some(&urls.jwks_url) {
            network::check_urls(&urls)?;
            check_node_keys(&context.settings, name, &urls.jwks_url).map_err(|cause| {
                format!("{cause}; is Network Mode on there? --no-check goes on without its keys")
            })?;
        }
        Ok(urls)
    }
}

impl Command {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let store = &context.store()?;
        let snapshot = store.snapshot();
        let policy = snapshot.policy();
        match self {
            Self::List => Ok(list(policy)),
            Self::Show { name } => show(policy, &name),
            Self::Add {
                name,
                url,
                addresses,
            } => {
                let urls = addresses.over(NodeUrls::at(&url), &name, None, context)?;
                context.write(store, |transaction| {
                    register_node(transaction, &name, urls)?;
                    done(transaction.policy(), "added", &name)
                })
            }
            Self::Update {
                name,
                rename,
                url,
                addresses,
            } => {
                let old = &lookup::node(policy, &name)?.urls;
                let usual = url.map_or_else(|| old.clone(), |url| NodeUrls::at(&url));
                let urls = addresses.over(usual, &name, Some(&old.jwks_url), context)?;
                let new_name = rename.as_ref().unwrap_or(&name);
                context.write(store, |transaction| {
                    network::set_urls(transaction, &name, urls)?;
                    network::rename_node(transaction, &name, new_name)?;
                    done(transaction.policy(), "updated", new_name)
                })
            }
            Self::Delete { name } => {
                lookup::node(policy, &name)?;
                context.confirm(&format!(
                    "Delete node {name}, with its group's grants and its users' links and tokens"
                ))?;
                context.write(store, |transaction| {
                    Ok(network::delete_node(transaction, &name)?)
                })?;
                Ok(Report::line(
                    &format!("deleted node {name}"),
                    json!({"deleted": name}),
                ))
            }
            Self::Link {
                node,
                remote_user,
                user,
            } => {
                let id = lookup::node(policy, &node)?.user;
                let local = lookup::user(policy, &user)?.id;
                context.write(store, |transaction| {
                    network::link(transaction, id, &remote_user, local)?;
                    let policy = transaction.policy();
                    let view = RemoteUserView::new(
                        policy,
                        network::remote_user(policy, id, &remote_user)?,
                    );
                    Ok(Report::line(
                        &format!("linked {remote_user} of node {node} to user {user}"),
                        view,
                    ))
                })
            }
            Self::Unlink { node, remote_user } => {
                let id = lookup::node(policy, &node)?.user;
                context.write(store, |transaction| {
                    Ok(network::delete_remote_user(transaction, id, &remote_user)?)
                })?;
                Ok(Report::line(
                    &format!("forgot {remote_user} of node {node}"),
                    json!({"deleted": remote_user}),
                ))
            }
        }
    }
}

fn done(policy: &Policy, verb: &str, name: &str) -> Outcome {
    let node = lookup::node(policy, name)?;
    let group = policy
        .holder_name(Holder::Group(node.group))
        .unwrap_or_default();
    let text = format!("{verb} node {name}; grant its users access through the group {group}");
    Ok(Report::line(&text, NodeView::whole(node)))
}

fn list(policy: &Policy) -> Report {
    let nodes = || Network::of(policy).nodes();
    let rows = nodes().map(|node| [node.name.clone(), node.urls.base_url.clone()]);
    let views: Vec<_> = nodes().map(NodeView::whole).collect();
    Report::new(table(["NAME", "URL"], rows, "no nodes"), views)
}

fn show(policy: &Policy, name: &str) -> Outcome {
    let node = lookup::node(policy, name)?;
    let urls = &node.urls;
    let mut text = String::new();
    for (label, url) in [
        ("url", &urls.base_url),
        ("keys", &urls.jwks_url),
        ("tokens", &urls.token_url),
        ("consent", &urls.authorization_url),
        ("way back", &urls.redirect_uris.join(" ")),
    ] {
        text.push_str(&format!("{label:<9}{}\n", printable(url)));
    }
    let mut rows = Vec::new();
    let mut views = Vec::new();
    for remote in Network::of(policy)
        .remote_users()
        .filter(|remote| remote.node == node.user)
    {
        let view = RemoteUserView::new(policy, remote);
        let since = remote.token.map(|token| format_time(token.created));
        rows.push([
            remote.name.clone(),
            view.user_name.clone(),
            since.unwrap_or_default(),
        ]);
        views.push(view);
    }
    let users = table(
        ["REMOTE USER", "ACTS AS", "TOKEN SINCE"],
        rows,
        "none of its users has come yet",
    );
    Ok(Report::new(
        format!("{text}\n{users}"),
        extended(NodeView::whole(node), "remote_users", json!(views)),
    ))
}
