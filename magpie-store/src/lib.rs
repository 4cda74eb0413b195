//! Magpie's database, on SQLite or PostgreSQL.
//!
//! Every write is one transaction that checks its rules, changes the rows and appends to the change
//! log. Every read of the policy comes from a [`Snapshot`] in memory, which follows that log.
//!
//! ```
//! use magpie_core::Service;
//! use magpie_store::{Actor, DatabaseUrl, Store, StoreOptions};
//!
//! # let folder = tempfile::tempdir()?;
//! let url: DatabaseUrl = format!("sqlite://{}/magpie.db", folder.path().display()).parse()?;
//! let store = Store::open(&url, StoreOptions::default())?;
//!
//! let name = "stac".parse()?;
//! store.edit(&Actor::new("ann"), |draft| draft.create_service(&name, Service::new("api", "http://localhost:8000")))?;
//! assert!(store.snapshot().policy().service_named("stac").is_some());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Features
//!
//! `sqlite` and `postgres` each compile that database's client in, and `postgres-tls` adds OpenSSL
//! for it. All three are on by default.

#[cfg(not(any(feature = "sqlite", feature = "postgres")))]
compile_error!("enable the feature `sqlite`, `postgres` or both");

mod access_requests;
mod accounts;
mod catch_up;
mod clock;
mod database;
mod error;
mod follower;
mod import;
mod log;
mod network;
mod policy;
mod setting_error;
mod start_up;
mod store;
mod transaction;
mod work;

pub use accounts::{Joined, NewToken, PasswordHash, TOKEN_PREFIX, Verified};
pub use clock::now;
pub use database::DatabaseUrl;
pub use error::StoreError;
pub use log::{Actor, Event, LogEntry, LogFilter, Step, Subject};
pub use policy::Snapshot;
pub use setting_error::SettingError;
pub use start_up::StartUp;
pub use store::{Store, StoreOptions};
pub use transaction::Transaction;

/// What Magpie's own programs share. It is not part of this crate's stable interface.
#[doc(hidden)]
pub mod program {
    /// Users' requests for access.
    pub mod access_requests {
        pub use crate::access_requests::{
            AccessRequest, Answer, Outcome, Wish, add, close, count_waiting, earlier, find,
            of_user, tell, waiting,
        };
    }
    pub use crate::accounts::{
        FailureLog, Identity, Letter, LetterKind, Link, Purpose, Registration, RegistrationSteps,
        RequestNews, random_secret, stored_token_hash, token_hash,
        withdraw_displaced_registrations,
    };
    pub use crate::import::{Imported, PythonSite};
    pub use crate::network::{purge_expired_tokens, register_node};
    pub use crate::policy::{announce_dates, history_of};
    pub use crate::work::{discovery_errors, shared_discovery};
    pub use magpie_services::discovery::Discovered;

    pub use crate::work::{
        Discovery, InventoryAttempt, Parcel, QueueDepth, inventory_attempts, note_inventory_attempt,
    };
}
