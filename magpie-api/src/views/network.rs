//! Other nodes and their users.

use magpie_core::Policy;
use magpie_core::network::{Network, Node, RemoteUser};
use schemars::JsonSchema;
use serde::Serialize;

/// Another node. Only administrators see more than its name.
#[derive(Serialize, JsonSchema)]
pub struct NodeView {
    name: String,
    #[serde(flatten)]
    urls: Option<Urls>,
}

#[derive(Serialize, JsonSchema)]
struct Urls {
    base_url: String,
    jwks_url: String,
    token_url: String,
    authorization_url: String,
    redirect_uris: Vec<String>,
}

impl NodeView {
    pub(crate) fn brief(node: &Node) -> Self {
        Self {
            name: node.name.clone(),
            urls: None,
        }
    }

    /// With its addresses.
    pub fn whole(node: &Node) -> Self {
        let urls = node.urls.clone();
        Self {
            name: node.name.clone(),
            urls: Some(Urls {
                base_url: urls.base_url,
                jwks_url: urls.jwks_url,
                token_url: urls.token_url,
                authorization_url: urls.authorization_url,
                redirect_uris: urls.redirect_uris,
            }),
        }
    }
}

/// A user of another node.
#[derive(Serialize, JsonSchema)]
pub struct RemoteUserView {
    /// Who they are here: their linked user, or else their node's.
    pub user_name: String,
    /// Their name on their node.
    pub remote_user_name: String,
    /// That node.
    pub node_name: String,
}

impl RemoteUserView {
    /// The record, by name.
    pub fn new(policy: &Policy, remote: &RemoteUser) -> Self {
        let node = Network::of(policy).node(remote.node);
        Self {
            user_name: policy
                .user(remote.acts_as())
                .map(|user| user.name.clone())
                .unwrap_or_default(),
            remote_user_name: remote.name.clone(),
            node_name: node.map(|node| node.name.clone()).unwrap_or_default(),
        }
    }
}
