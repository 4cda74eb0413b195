//! Rules for the other nodes of a network, and for their users.

mod nodes;
mod remote_users;

pub use self::nodes::{
    check_urls, delete_node, node_named, register_any_node, register_node, rename_node, set_urls,
    user_name_of,
};
pub use self::remote_users::{
    add_remote_user, change_remote_user, check_remote_name, delete_remote_user, issue_token, link,
    purge_tokens, remote_user, revoke_token,
};
use super::{AccountRules, Draft};

/// The same rules, with the prefix of the nodes' users and groups, and whether others are refused it.
pub fn with_prefix(
    mut rules: AccountRules,
    prefix: Option<&str>,
    is_reserved: bool,
) -> AccountRules {
    if let Some(prefix) = prefix {
        prefix.clone_into(&mut rules.network_prefix);
    }
    rules.reserves_network_prefix = is_reserved;
    rules
}

impl Draft {
    pub(super) fn is_kept_for_nodes(&self, name: &str) -> bool {
        self.rules.reserves_network_prefix
            && name.to_lowercase().starts_with(&self.rules.network_prefix)
    }
}
