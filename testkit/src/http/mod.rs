//! An HTTP client that sends exactly the bytes that it is given, which no ordinary one will.

mod client;
mod reply;
pub(crate) mod wire;

pub use client::Client;
pub use reply::{Reply, exchange};
