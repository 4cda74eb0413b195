//! The gateway: `/ows/verify`, `/ows/proxy` and `/ows/forward-auth`.
//!
//! A request goes one way: its caller is identified, it is read and judged (`judge`), it is forwarded
//! (`proxy`, `upstream`), and its reply is filtered (`reply`). The first three steps touch no database
//! and take no lock.

mod body_budget;
mod cors;
mod failure;
mod forward_auth;
mod headers;
mod judge;
mod off_thread;
mod passage;
mod proxy;
mod reply;
mod shared;
mod upstream;
mod verify;
mod worker;

pub(crate) use self::body_budget::BodyBudget;
pub(crate) use self::shared::Shared;
pub(crate) use self::worker::Gateway;
