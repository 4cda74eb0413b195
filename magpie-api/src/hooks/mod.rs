//! Code that runs on some of a service's proxied requests and replies.

mod exchange;
mod former_names;
mod hook;
mod script;
mod table;

pub(crate) use self::exchange::{BackendReply, Message};
pub use self::exchange::{Exchange, HookError};
pub use self::hook::Hook;
pub use self::table::check_hooks;
pub(crate) use self::table::{Hooks, Matched, Registered};
