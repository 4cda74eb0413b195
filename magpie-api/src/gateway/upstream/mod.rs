//! Speaking to backends.
//!
//! Each worker has its own connections, so taking one needs no lock. A request uses its connection from its own
//! task, and the reply's headers are parsed into the types that the server writes. A general client, with a task
//! for each connection and types of its own, doubles the cost of a small request.

mod backend;
mod connection;
mod download;
mod head;
mod pool;
mod send;
mod transfer;
mod upload;

pub(super) use self::backend::Backend;
pub(super) use self::download::Download;
pub(super) use self::head::Head;
pub(super) use self::pool::Pool;
pub(super) use self::send::{Reply, exchange, has_no_body};
pub(super) use self::transfer::Fault;
pub(super) use self::upload::Upload;
