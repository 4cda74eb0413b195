//! Keeping the snapshot in step with what other processes write.

use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use diesel::prelude::*;
use magpie_core::Change;

use crate::database::schema::{magpie_state, services};
use crate::database::{Connection, FORMAT, Mode, from_json, narrow, query, resource_key};
use crate::load::load;
use crate::log::HIDDEN_CREDENTIALS;
use crate::store::Shared;
use crate::{Event, Snapshot, Store, StoreError, log};

/// How often notifications, or SQLite's revision, are looked at.
const TICK: Duration = Duration::from_millis(20);
/// How often the revision is read although no notification came; also the pause before connecting again.
const HEARTBEAT: Duration = Duration::from_millis(250);

impl Store {
    /// Starts a thread that applies what other processes write, within 100 ms. It reconnects by itself, and ends when
    /// the last clone of the store is dropped.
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
        let thread = std::thread::Builder::new()
            .name("magpie-follower".to_owned())
            .spawn(move || follow(&shared));
        thread
            .map(drop)
            .map_err(|error| StoreError::System(error.to_string()))
    }

    /// Catches up now, and returns a snapshot that holds every write that was acknowledged before the call.
    pub fn refresh(&self) -> Result<Arc<Snapshot>, StoreError> {
        self.refresh_through(&mut *self.connection()?)
    }

    fn refresh_through(&self, connection: &mut Connection) -> Result<Arc<Snapshot>, StoreError> {
        let (started, known) = (Instant::now(), self.snapshot());
        if read_revision(connection)? == known.revision {
            self.confirm(started);
            return Ok(known);
        }
        connection.transaction(Mode::Read, |connection| self.catch_up(connection))
    }

    /// Must be the first thing that a transaction reads, or run under the writers' lock.
    pub(crate) fn catch_up(
        &self,
        connection: &mut Connection,
    ) -> Result<Arc<Snapshot>, StoreError> {
        let (started, known) = (Instant::now(), self.snapshot());
        let revision = read_revision(connection)?;
        let current = match replay(connection, &known, revision)? {
            Some(current) => current,
            None => Arc::new(load(connection, &self.0.options.types)?),
        };
        // The lock is not held while the database is read, where a dead connection could keep it for a long time.
        let _advancing = self.0.advancing.lock();
        let latest = self.snapshot();
        let was_restored = revision < known.revision && Arc::ptr_eq(&known, &latest);
        if revision > latest.revision || was_restored {
            self.publish(Arc::clone(&current));
        }
        self.confirm(started);
        Ok(current)
    }
}

fn follow(shared: &Weak<Shared>) {
    let (mut connection, mut asked, mut fault) = (None, Instant::now(), None);
    while let Some(store) = shared.upgrade().map(Store) {
        let outcome = step(&store, &mut connection, &mut asked)
            .map_err(|error| error.to_string())
            .err();
        match (&fault, &outcome) {
            (None, Some(error)) => tracing::error!("cannot follow the change log: {error}"),
            (Some(_), None) => tracing::info!("following the change log again"),
            _ => {}
        }
        fault = outcome;
        drop(store);
        std::thread::sleep(if fault.is_some() { HEARTBEAT } else { TICK });
    }
}

fn step(
    store: &Store,
    kept: &mut Option<Connection>,
    asked: &mut Instant,
) -> Result<(), StoreError> {
    let is_new = kept.is_none();
    let mut connection = kept
        .take()
        .map_or_else(|| Connection::open(&store.0.url), Ok)?;
    if is_new {
        connection.on_postgres("LISTEN magpie")?;
    }
    if connection.was_notified()? || is_new || asked.elapsed() >= HEARTBEAT {
        *asked = Instant::now();
        store.refresh_through(&mut connection)?;
    }
    *kept = Some(connection);
    Ok(())
}

fn read_revision(connection: &mut Connection) -> Result<u64, StoreError> {
    let state = magpie_state::table.select((magpie_state::format, magpie_state::revision));
    match query!(connection, |db| state.first::<(i64, i64)>(db))? {
        (FORMAT, revision) => narrow(revision),
        (format, _) => Err(StoreError::Newer(format!(
            "format {format}, and this one knows {FORMAT}"
        ))),
    }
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
        if entries
            .first()
            .is_none_or(|entry| entry.revision != next.revision + 1)
        {
            return Ok(None);
        }
        for entry in entries {
            match entry.event {
                Event::Change(mut change) => {
                    restore_credentials(connection, &mut change)?;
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

fn restore_credentials(connection: &mut Connection, change: &mut Change) -> Result<(), StoreError> {
    let (Change::CreateService { id, service, .. } | Change::UpdateService(id, service)) = change
    else {
        return Ok(());
    };
    if service.url.contains(HIDDEN_CREDENTIALS) {
        let row = services::table
            .find(resource_key(*id)?)
            .select(services::record);
        if let Some(record) = query!(connection, |db| row.first::<String>(db).optional())? {
            *service = from_json(&record)?;
        }
    }
    Ok(())
}
