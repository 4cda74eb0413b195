//! Keeping the snapshot in step with what other processes write.

use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use crate::database::{Opened, prepare_schema};
use crate::store::Shared;
use crate::{Store, StoreError};

/// How often notifications, or SQLite's revision, are looked at.
const TICK: Duration = Duration::from_millis(20);
/// How often the revision is read although no notification came; also the pause before connecting
/// again.
const HEARTBEAT: Duration = Duration::from_millis(250);

impl Store {
    /// Starts a thread that applies what other processes write, within 100 ms. It reconnects by
    /// itself, and ends when the last clone of the store is dropped.
    ///
    /// ```
    /// # use magpie_store::*;
    /// # let folder = tempfile::tempdir()?;
    /// # let url = DatabaseUrl::sqlite(folder.path().join("magpie.db"));
    /// # let store = Store::open(&url, StoreOptions::default())?;
    /// store.follow()?;
    /// let before = store.snapshot().revision();
    ///
    /// let elsewhere = Store::open(&url, StoreOptions::default())?;
    /// elsewhere.edit(&Actor::new("ann"), |draft| draft.create_group(&"staff".parse()?, |_| {}))?;
    ///
    /// assert!(store.wait_past(before, std::time::Duration::from_secs(60)));
    /// assert!(store.snapshot().policy().group_named("staff").is_some());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn follow(&self) -> Result<(), StoreError> {
        self.0.pool.require_primary();
        let shared = Arc::downgrade(&self.0);
        std::thread::Builder::new()
            .name("magpie-follower".to_owned())
            .spawn(move || follow(&shared))
            .map_err(|error| StoreError::System(error.to_string()))?;
        Ok(())
    }
}

/// The body of the follower's thread. It holds the store only while it works, so that it can tell
/// when the last clone is gone.
fn follow(shared: &Weak<Shared>) {
    let mut follower = Follower {
        connection: None,
        last_read: Instant::now(),
    };
    let mut was_failing = false;
    while let Some(store) = shared.upgrade().map(Store) {
        let outcome = follower.step(&store);
        match &outcome {
            Err(error) if !was_failing => tracing::error!("cannot follow the change log: {error}"),
            Ok(()) if was_failing => tracing::info!("following the change log again"),
            _ => {}
        }
        was_failing = outcome.is_err();
        drop(store);
        std::thread::sleep(if was_failing { HEARTBEAT } else { TICK });
    }
}

struct Follower {
    /// A connection outside the pool, since notifications go to the one that asked for them.
    connection: Option<Opened>,
    /// When the revision was last read.
    last_read: Instant,
}

impl Follower {
    /// Catches up if there may be news. A failure drops the connection, and the next step opens
    /// another.
    fn step(&mut self, store: &Store) -> Result<(), StoreError> {
        let (mut opened, is_new) = self.take_connection(store)?;
        let connection = &mut opened.connection;
        if connection.was_notified()? || is_new || self.last_read.elapsed() >= HEARTBEAT {
            self.last_read = Instant::now();
            match store.refresh_through(connection) {
                Ok(Some(_)) => {}
                Ok(None) => {
                    store.start_over()?;
                }
                Err(error) => {
                    // A restored database of another format fails the query without saying so.
                    return match prepare_schema(connection, false) {
                        Ok(()) | Err(StoreError::Unavailable(_)) => Err(error),
                        Err(cause) => Err(cause),
                    };
                }
            }
        }
        self.connection = Some(opened);
        Ok(())
    }

    /// The connection to use, and whether it is new.
    fn take_connection(&mut self, store: &Store) -> Result<(Opened, bool), StoreError> {
        let kept = self.connection.take();
        let Some(mut kept) = kept.filter(|opened| !store.0.pool.is_retired(opened)) else {
            return Ok((listen(store)?, true));
        };
        if kept.is_old() {
            if let Ok(opened) = listen(store) {
                return Ok((opened, true));
            }
            // A server that has no room for another connection still answers on this one.
            kept.prolong();
        }
        Ok((kept, false))
    }
}

fn listen(store: &Store) -> Result<Opened, StoreError> {
    let mut opened = store.0.pool.open_apart()?;
    opened.connection.on_postgres("LISTEN magpie")?;
    Ok(opened)
}
