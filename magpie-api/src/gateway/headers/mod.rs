//! Which headers pass through the proxy, in each direction.

mod hop;
mod identity;
mod reply;
mod request;

pub(super) use self::hop::hops_left;
pub(super) use self::identity::identity_headers;
pub(super) use self::reply::keep_for_caller;
pub(super) use self::request::{for_backend, prevents_whole_reply};
