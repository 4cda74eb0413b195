//! Which headers pass through the proxy, in each direction.

mod hop;
mod identity;
mod reply;
mod request;

pub(super) use self::hop::hops_left;
pub(super) use self::identity::identity_headers;
pub(super) use self::reply::copy_from_backend;
pub(super) use self::request::{ask_for_whole_reply, for_backend};
