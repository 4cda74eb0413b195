//! Tests of webhook templates, discovery, permission mapping and the daemon.
#![allow(
    clippy::unwrap_used,
    clippy::indexing_slicing,
    clippy::panic,
    reason = "a test fails by panicking"
)]

mod config;
mod daemon;
mod discovery;
mod mapping;
mod stand_in;
mod templates;
mod world;

fn open(database: &magpie_testkit::Database) -> magpie_store::Store {
    magpie_store::Store::open(&database.url.parse().unwrap(), Default::default()).unwrap()
}
