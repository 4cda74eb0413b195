//! Network Mode: nodes, their users, tokens in both directions, and linking with consent.

pub(crate) mod linking;
pub(crate) mod nodes;
pub(crate) mod remote_users;
pub(crate) mod tokens;

use super::context::Context;
use super::error::{OperationError, OperationResult};
use crate::auth::network::OwnNode;

impl<'a> Context<'a> {
    /// This site as a node, unless the mode is off.
    pub(crate) fn own_node(self) -> OperationResult<&'a OwnNode> {
        self.auth.network.as_ref().ok_or(OperationError::NetworkOff)
    }
}
