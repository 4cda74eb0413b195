//! Keeping the snapshot in step with what other processes write.

use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use diesel::prelude::*;

use crate::database::schema::magpie_state;
use crate::database::{Connection, FORMAT, Mode, narrow, query, unknown_format};
use crate::policy::load;
use crate::store::Shared;
use crate::{Event, Snapshot, Store, StoreError, log};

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
        let shared = Arc::downgrade(&self.0);
        std::thread::Builder::new()
            .name("magpie-follower".to_owned())
            .spawn(move || follow(&shared))
            .map_err(|error| StoreError::System(error.to_string()))?;
        Ok(())
    }

    /// Catches up now, and returns a snapshot that holds every write that was acknowledged before
    /// the call.
    pub fn refresh(&self) -> Result<Arc<Snapshot>, StoreError> {
        self.refresh_through(&mut *self.connection()?)
    }

    fn refresh_through(&self, connection: &mut Connection) -> Result<Arc<Snapshot>, StoreError> {
        let started = Instant::now();
        let known = self.snapshot();
        if read_revision(connection)? == known.revision {
            self.confirm(started);
            return Ok(known);
        }
        connection.transaction(Mode::Read, |connection| self.catch_up(connection))
    }

    /// Advances the snapshot to what the transaction sees, and returns it. This must be the first
    /// thing that the transaction reads, or run under the writers' lock.
    pub(crate) fn catch_up(
        &self,
        connection: &mut Connection,
    ) -> Result<Arc<Snapshot>, StoreError> {
        let started = Instant::now();
        let known = self.snapshot();
        let revision = read_revision(connection)?;
        let current = match replay(connection, &known, revision)? {
            Some(current) => current,
            None => Arc::new(load(connection, &self.0.options.types)?),
        };
        // The lock is not held while the database is read, where a dead connection could keep it
        // for a long time.
        let _advancing = self.0.advancing.lock();
        let latest = self.snapshot();
        // A database that is behind a snapshot taken before it was read has been restored from a
        // backup.
        let was_restored = revision < known.revision && Arc::ptr_eq(&known, &latest);
        if revision > latest.revision || was_restored {
            self.publish(Arc::clone(&current));
        }
        self.confirm(started);
        Ok(current)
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
    connection: Option<Connection>,
    /// When the revision was last read.
    last_read: Instant,
}

impl Follower {
    /// Catches up if there may be news. A failure drops the connection, and the next step opens
    /// another.
    fn step(&mut self, store: &Store) -> Result<(), StoreError> {
        let is_new = self.connection.is_none();
        let mut connection = match self.connection.take() {
            Some(connection) => connection,
            None => Connection::open(&store.0.url)?,
        };
        if is_new {
            connection.on_postgres("LISTEN magpie")?;
        }
        if connection.was_notified()? || is_new || self.last_read.elapsed() >= HEARTBEAT {
            self.last_read = Instant::now();
            store.refresh_through(&mut connection)?;
        }
        self.connection = Some(connection);
        Ok(())
    }
}

#[derive(Queryable, Selectable)]
#[diesel(table_name = magpie_state)]
struct RevisionRow {
    format: i64,
    revision: i64,
}

/// The database's revision. Its format is checked each time, since a newer node may migrate it
/// while this one runs.
fn read_revision(connection: &mut Connection) -> Result<u64, StoreError> {
    let row = query!(connection, |db| {
        magpie_state::table
            .select(RevisionRow::as_select())
            .first(db)
    })?;
    if row.format != FORMAT {
        return Err(unknown_format(row.format));
    }
    narrow(row.revision)
}

/// `known` advanced to `revision`, or `None` if the log cannot take it there.
fn replay(
    connection: &mut Connection,
    known: &Arc<Snapshot>,
    revision: u64,
) -> Result<Option<Arc<Snapshot>>, StoreError> {
    if revision <= known.revision {
        return Ok((revision == known.revision).then(|| Arc::clone(known)));
    }
    let mut next = Snapshot::clone(known);
    while next.revision < revision {
        let entries = log::read(connection, next.revision, revision)?;
        let first = entries.first().map(|entry| entry.revision);
        if first != Some(next.revision + 1) {
            // The entries that come next have been pruned.
            return Ok(None);
        }
        for entry in entries {
            match entry.event {
                Event::Change(mut change) => {
                    log::restore_credentials(connection, &mut change)?;
                    if next.site.apply(&change).is_err() {
                        return Ok(None);
                    }
                }
                Event::Reload(_) => return Ok(None),
                Event::Note(_) => {}
            }
            next.revision = entry.revision;
        }
    }
    Ok(Some(Arc::new(next)))
}
