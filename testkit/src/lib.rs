//! Real servers and clients for Magpie's tests, all on loopback.
//!
//! It is for this workspace alone, and its API may change in any release.
//!
//! A test that needs a program which is not installed is skipped, with a line that says so. Under
//! `CI=true` it fails.
#![allow(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    clippy::indexing_slicing,
    reason = "a test fails by panicking"
)]

mod backend;
mod backup;
mod database;
mod http;
mod map_backend;
mod node;
mod peers;
mod port;
mod process;
mod relay;
mod replicated;
mod seeded;
mod server;
mod skip;
mod wait;

pub use backend::{Backend, Received};
pub use backup::Backup;
pub use database::{Database, databases, postgres};
pub use http::{Client, Connection, Reply, exchange};
pub use map_backend::MapBackend;
pub use peers::{Peer, Python, nginx, oidc_provider, program};
pub use port::free_port;
pub use process::Process;
pub use relay::Relay;
pub use replicated::Replicated;
pub use seeded::{Seeded, report_requests, rounds};
pub use server::{ADMIN_PASSWORD, SECRET, Server, ServerBuilder};
pub use skip::skip;
pub use wait::{wait_for, wait_until};
