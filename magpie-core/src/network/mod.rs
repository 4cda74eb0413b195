//! Other Magpie sites that vouch for their users, and the tokens that those hold here.
//!
//! This is for Magpie's own programs, and is not part of this crate's stable interface.

mod records;

use std::sync::Arc;

use compact_str::CompactString;
use rpds::RedBlackTreeMapSync;

pub use self::records::{NetworkChange, NetworkToken, Node, NodeUrls, RemoteUser, TokenHash};
use crate::ChangeError::{self, Exists, Missing};
use crate::{GroupId, Policy, UserId};

/// The nodes and remote users of a [`Policy`](crate::Policy).
#[derive(Clone, Default, PartialEq)]
pub struct Network {
    nodes: RedBlackTreeMapSync<UserId, Node>,
    by_name: RedBlackTreeMapSync<(UserId, CompactString), Arc<RemoteUser>>,
    /// By the local user, and then the node.
    by_link: RedBlackTreeMapSync<(UserId, UserId), Arc<RemoteUser>>,
    by_token: RedBlackTreeMapSync<TokenHash, Arc<RemoteUser>>,
}

impl Network {
    /// That of a policy.
    pub fn of(policy: &Policy) -> &Self {
        &policy.network
    }

    /// Every node, oldest first.
    pub fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.nodes.values()
    }

    /// The node of that id, which is also that of its account.
    pub fn node(&self, id: UserId) -> Option<&Node> {
        self.nodes.get(&id)
    }

    /// The node with exactly that name.
    pub fn node_named(&self, name: &str) -> Option<&Node> {
        self.nodes().find(|node| node.name == name)
    }

    /// Whether the group is one of those that a node's account is in.
    pub fn has_group(&self, group: GroupId) -> bool {
        self.nodes()
            .any(|node| [node.group, node.shared_group].contains(&group))
    }

    /// Every remote user, by node and name.
    pub fn remote_users(&self) -> impl Iterator<Item = &RemoteUser> {
        self.by_name.values().map(Arc::as_ref)
    }

    /// How many those are.
    pub fn remote_user_count(&self) -> usize {
        self.by_name.size()
    }

    /// The remote user of that node and name.
    pub fn remote_user(&self, node: UserId, name: &str) -> Option<&RemoteUser> {
        self.by_name.get(&(node, name.into())).map(Arc::as_ref)
    }

    /// The remote users who are this local user: at most one of each node.
    pub fn links_of(&self, user: UserId) -> impl Iterator<Item = &RemoteUser> {
        let range = (user, UserId::new(0))..=(user, UserId::new(u32::MAX));
        self.by_link.range(range).map(|(_, remote)| &**remote)
    }

    /// Whose token this is, even if it has expired.
    pub fn token_holder(&self, hash: &TokenHash) -> Option<&RemoteUser> {
        self.by_token.get(hash).map(Arc::as_ref)
    }

    /// The accounts that the change names must exist.
    pub(crate) fn apply(&mut self, change: &NetworkChange) -> Result<(), ChangeError> {
        if !matches!(change, NetworkChange::PutNode(_)) && self.node(change.node()).is_none() {
            return Err(Missing(format!("node {}", change.node())));
        }
        match change {
            NetworkChange::PutNode(node) => {
                if self
                    .node_named(&node.name)
                    .is_some_and(|other| other.user != node.user)
                {
                    return Err(Exists(format!("node {:?}", node.name)));
                }
                self.nodes.insert_mut(node.user, node.clone());
            }
            NetworkChange::DeleteNode(id) => self.forget_user(*id),
            NetworkChange::PutRemoteUser { node, name, linked } => {
                let other = linked.and_then(|user| self.by_link.get(&(user, *node)));
                if other.is_some_and(|other| other.name != *name) {
                    return Err(Exists(format!("a link of that user to node {node}")));
                }
                self.put(RemoteUser {
                    node: *node,
                    name: name.clone(),
                    linked: *linked,
                    token: None,
                });
            }
            NetworkChange::DeleteRemoteUser(node, name) => {
                self.existing(*node, name)?;
                self.remove(*node, name);
            }
            NetworkChange::SetToken(node, name, token) => {
                let remote = self.existing(*node, name)?.clone();
                if token.is_some_and(|token| self.token_holder(&token.hash).is_some()) {
                    return Err(Exists("that token".to_owned()));
                }
                self.put(RemoteUser {
                    token: *token,
                    ..remote
                });
            }
        }
        Ok(())
    }

    /// Removes the links of a local user. If it is a node's account, the node goes, with its remote users.
    pub(crate) fn forget_user(&mut self, user: UserId) {
        let mut gone: Vec<RemoteUser> = self.links_of(user).cloned().collect();
        if self.nodes.remove_mut(&user) {
            gone.extend(
                self.remote_users()
                    .filter(|remote| remote.node == user)
                    .cloned(),
            );
        }
        for remote in gone {
            self.remove(remote.node, &remote.name);
        }
    }

    fn existing(&self, node: UserId, name: &str) -> Result<&RemoteUser, ChangeError> {
        self.remote_user(node, name)
            .ok_or_else(|| Missing(format!("remote user {name:?}")))
    }

    fn put(&mut self, remote: RemoteUser) {
        self.remove(remote.node, &remote.name);
        let remote = Arc::new(remote);
        if let Some(user) = remote.linked {
            self.by_link
                .insert_mut((user, remote.node), Arc::clone(&remote));
        }
        if let Some(token) = remote.token {
            self.by_token.insert_mut(token.hash, Arc::clone(&remote));
        }
        self.by_name
            .insert_mut((remote.node, remote.name.as_str().into()), remote);
    }

    fn remove(&mut self, node: UserId, name: &str) {
        let key = (node, name.into());
        let Some(old) = self.by_name.get(&key).cloned() else {
            return;
        };
        self.by_name.remove_mut(&key);
        if let Some(user) = old.linked {
            self.by_link.remove_mut(&(user, node));
        }
        if let Some(token) = old.token {
            self.by_token.remove_mut(&token.hash);
        }
    }
}
