//! Speaking to backends.
//!
//! The pool is our own. hyper-util's client, with no authorization at all in front of it, reached only
//! 0.83 of nginx's rate. Here each worker has its own connections, so taking one needs no lock.

mod backend;
mod download;
mod pool;
mod send;
mod upload;

pub(super) use self::backend::Backend;
pub(super) use self::download::Download;
pub(super) use self::pool::Pool;
pub(super) use self::send::{Reply, exchange, has_no_body};
pub(super) use self::upload::Upload;
