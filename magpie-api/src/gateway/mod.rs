//! The gateway: `/ows/verify`, `/ows/proxy` and `/ows/forward-auth`.
//!
//! A request goes one way: its caller is identified, it is read and judged (`judge`), it is forwarded
//! (`proxy`, `upstream`), and its reply is filtered (`reply`). The first three steps touch no database
//! and take no lock.

mod budgets;
mod cors;
mod credentials;
mod failure;
mod foreign;
mod forward_auth;
mod handling;
mod headers;
mod judge;
mod mediation;
mod off_thread;
mod outbound;
mod passage;
mod passed;
mod proxy;
mod reply;
mod shared;
mod signature;
mod tunnel;
mod upstream;
mod verdict;
mod verify;
mod websocket;
mod worker;

pub(crate) use self::budgets::Budgets;
pub(crate) use self::mediation::{Cursors, Recollections};
pub(crate) use self::shared::Shared;
pub(crate) use self::tunnel::Tunnel;
pub(crate) use self::worker::Gateway;
