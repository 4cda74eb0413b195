//! Tests of the store. Each runs on SQLite and on PostgreSQL.
#![allow(
    clippy::unwrap_used,
    clippy::indexing_slicing,
    clippy::panic,
    reason = "a test fails by panicking"
)]

mod addresses;
mod applicants;
mod failover;
mod failures;
mod import;
mod releases;
mod start_up;
mod stewardship;
mod upgrades;
mod writes;

use magpie_store::{Actor, Store, StoreOptions};
use magpie_testkit::Database;

fn open(database: &Database) -> Store {
    Store::open(&database.url.parse().unwrap(), StoreOptions::default()).unwrap()
}

fn tester() -> Actor {
    Actor::new("tester")
}
