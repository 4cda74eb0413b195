//! A handle on the policy, which knows whether it can still be trusted.

use std::time::Duration;

use magpie_store::Store;

/// What a caller is told while [`LivePolicy::is_stale`].
pub(crate) const STALE: &str =
    "The database has been out of reach for longer than MAGPIE_MAX_STALENESS.";

/// The store, and how long its snapshot may go unconfirmed.
#[derive(Clone)]
pub(crate) struct LivePolicy {
    pub(crate) store: Store,
    max_staleness: Duration,
}

impl LivePolicy {
    pub(crate) fn new(store: Store, max_staleness: Duration) -> Self {
        Self {
            store,
            max_staleness,
        }
    }

    /// Whether the database has answered within the last second.
    pub(crate) fn has_database(&self) -> bool {
        self.store.staleness() < Duration::from_secs(1)
    }

    /// Takes in what other nodes have just written. If the database is away, the snapshot stays as it is.
    pub(crate) async fn catch_up(&self) {
        if self.has_database() {
            let store = self.store.clone();
            _ = tokio::task::spawn_blocking(move || store.refresh()).await;
        }
    }

    /// Whether the snapshot is too old to be trusted with a decision.
    pub(crate) fn is_stale(&self) -> bool {
        self.store.staleness() > self.max_staleness
    }
}
