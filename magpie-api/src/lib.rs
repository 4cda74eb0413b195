//! The Magpie server: the gateway, the REST API and the web pages.
//!
//! The program `magpie-api` is this, and nothing more. Link the crate to run it with service types or hooks of your own.
//!
//! ```no_run
//! fn main() -> std::process::ExitCode {
//!     magpie_api::Server::new().main()
//! }
//! ```

mod auth;
mod config;
mod gateway;
mod hooks;
mod http;
mod inputs;
mod live_policy;
mod mail;
mod observe;
mod operations;
mod rate_limit;
mod rest;
mod routing;
mod server;
mod sharded;
mod time;
mod ui;
mod views;

pub use hooks::{Exchange, Hook, HookError};
pub use server::Server;

/// What the `magpie` command shares with the server. It is not part of this crate's stable interface.
#[doc(hidden)]
pub mod program {
    pub use crate::auth::access_keys::AccessKeyPair;
    pub use crate::auth::network::{check_node_keys, create_private_key, token_lifetime};
    pub use crate::config::pasted_target;
    pub use crate::hooks::check_hooks;
    pub use crate::mail::Mailer;
    pub use crate::time::{
        format as format_time, parse as parse_time, parse_last as parse_last_time,
    };
    pub use crate::views::{
        Asked, AuditEntry, Explanation, GrantView, GroupView, LocatedResource, NodeView,
        OfficeView, Reach, RegistrationView, RemoteUserView, Ruling, StoredService, Synced,
        TokenView, Trial, UserView, counted,
    };
}
