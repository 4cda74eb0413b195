//! An HTTP client that sends exactly the bytes that it is given, which no ordinary one will.

mod client;
mod connection;
mod reply;
pub(crate) mod wire;

pub use client::Client;
pub use connection::{Connection, exchange};
pub use reply::Reply;
