//! Real servers and clients for Magpie's tests, all on loopback.
//!
//! It is for this workspace alone, and its API may change in any release.
//!
//! A test that needs a program which is not installed is skipped, with a line that says so. Under `CI=true` it fails.
#![allow(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    clippy::indexing_slicing,
    reason = "a test fails by panicking"
)]

mod backend;
mod database;
mod http;
mod peers;
mod process;
mod relay;
mod seeded;
mod server;

use std::time::{Duration, Instant};

pub use backend::{Backend, Received};
pub use database::{Database, databases, postgres};
pub use http::{Client, Reply, exchange};
pub use peers::{Peer, Python, nginx, program};
pub use process::{Process, free_port};
pub use relay::Relay;
pub use seeded::{Seeded, rounds};
pub use server::{ADMIN_PASSWORD, SECRET, Server, ServerBuilder};

/// Polls until `probe` gives a value. It fails the test after a minute.
#[track_caller]
pub fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(60);
    loop {
        if let Some(value) = probe() {
            return value;
        }
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Polls until `condition` holds. It fails the test after a minute.
#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    wait_for(what, || condition().then_some(()));
}

/// Says that a test is skipped for want of something, or fails it under `CI=true`.
pub fn skip<T>(missing: &str) -> Option<T> {
    use std::io::Write;
    let test = std::thread::current().name().unwrap_or("a test").to_owned();
    assert!(
        std::env::var("CI").as_deref() != Ok("true"),
        "{test} needs {missing}"
    );
    // Written directly, since the test runner hides what a passing test prints.
    _ = writeln!(
        std::io::stderr(),
        "skipped: {test} needs {missing}; `cargo xtask test` sets it up"
    );
    None
}
