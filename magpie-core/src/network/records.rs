//! Nodes, their users and their tokens.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::{GroupId, UserId};

/// Another site of the network.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Node {
    /// The account that stands for its users who are not linked. Its id is also the node's.
    pub user: UserId,
    /// The group of that account alone.
    pub group: GroupId,
    /// The group of the accounts of all nodes.
    pub shared_group: GroupId,
    /// What it calls itself.
    pub name: String,
    /// Where it is.
    pub urls: NodeUrls,
}

/// The addresses of a [`Node`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct NodeUrls {
    /// Its `MAGPIE_URL`.
    pub base_url: String,
    /// Where it publishes its keys.
    pub jwks_url: String,
    /// Where it gives out tokens.
    pub token_url: String,
    /// Where its users consent to a link.
    pub authorization_url: String,
    /// Where our users may be sent once they have consented.
    pub redirect_uris: Vec<String>,
}

impl NodeUrls {
    /// Those of a Magpie at this address.
    pub fn at(base_url: &str) -> Self {
        let base = base_url.trim().trim_end_matches('/');
        Self {
            base_url: base.to_owned(),
            jwks_url: format!("{base}/network/jwks"),
            token_url: format!("{base}/network/token"),
            authorization_url: format!("{base}/ui/network/authorize"),
            redirect_uris: vec![format!("{base}/network/link")],
        }
    }
}

/// A user of another node.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RemoteUser {
    /// The id of their node.
    pub node: UserId,
    /// Their name there.
    pub name: String,
    /// The local user who they are, if they are linked.
    pub linked: Option<UserId>,
    /// Their one access token.
    pub token: Option<NetworkToken>,
}

impl RemoteUser {
    /// Whose grants they have.
    pub fn acts_as(&self) -> UserId {
        self.linked.unwrap_or(self.node)
    }
}

/// An access token, without its secret.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct NetworkToken {
    /// What it is known by.
    pub hash: TokenHash,
    /// When it was made, in Unix time.
    pub created: u64,
}

impl NetworkToken {
    /// The last second in which it works, if tokens live for so many.
    pub fn last_second(self, lifetime: u64) -> u64 {
        self.created.saturating_add(lifetime)
    }
}

/// The SHA-256 of the 16 bytes of a token's UUID.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct TokenHash([u8; 32]);

impl TokenHash {
    /// The hash of a UUID's bytes.
    pub fn of(uuid: &[u8; 16]) -> Self {
        Self(Sha256::digest(uuid).into())
    }
}

impl FromStr for TokenHash {
    type Err = &'static str;

    fn from_str(digits: &str) -> Result<Self, Self::Err> {
        let mut bytes = [0; 32];
        hex::decode_to_slice(digits, &mut bytes).map_err(|_| "expected 64 hexadecimal digits")?;
        Ok(Self(bytes))
    }
}

impl fmt::Display for TokenHash {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0
            .iter()
            .try_for_each(|byte| write!(formatter, "{byte:02x}"))
    }
}

impl TryFrom<String> for TokenHash {
    type Error = &'static str;

    fn try_from(digits: String) -> Result<Self, Self::Error> {
        digits.parse()
    }
}

impl From<TokenHash> for String {
    fn from(hash: TokenHash) -> Self {
        hash.to_string()
    }
}

/// One step of a [`Network`](super::Network). Its serde form is stored in change logs, so it only ever grows.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum NetworkChange {
    /// Adds a node, or replaces the one of that id.
    PutNode(Node),
    /// Removes a node, with its remote users.
    DeleteNode(UserId),
    /// Adds a remote user, or replaces the one of that node and name. Any token of theirs ends.
    PutRemoteUser {
        /// The id of their node.
        node: UserId,
        /// Their name there.
        name: String,
        /// The local user who they are.
        linked: Option<UserId>,
    },
    /// Removes the remote user of that node and name.
    DeleteRemoteUser(UserId, String),
    /// Replaces the token of the remote user of that node and name.
    SetToken(UserId, String, Option<NetworkToken>),
}

impl NetworkChange {
    /// The id of the node that it is about.
    pub fn node(&self) -> UserId {
        match self {
            Self::PutNode(node) => node.user,
            Self::DeleteNode(node)
            | Self::PutRemoteUser { node, .. }
            | Self::DeleteRemoteUser(node, _)
            | Self::SetToken(node, ..) => *node,
        }
    }
}
