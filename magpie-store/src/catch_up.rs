//! Bringing the snapshot to what the database holds.
//!
//! Usually the database continues the snapshot, and its log says how. After a failover or a restore
//! it may lack writes that the snapshot has, whatever its revision. The marks tell which it is.

use std::sync::Arc;
use std::time::{Duration, Instant};

use magpie_core::NextIds;

use crate::database::{Connection, Mode};
use crate::policy::{State, highest, load, reserve_ids};
use crate::{Event, Snapshot, Store, StoreError, log};

/// How long a caller waits while another reads the policy afresh.
const LONGEST_WAIT: Duration = Duration::from_secs(15);

impl Store {
    /// Catches up now, and returns a snapshot that holds every write that was acknowledged before
    /// the call. If the database has lost some, in a failover or a restore, so has the snapshot.
    pub fn refresh(&self) -> Result<Arc<Snapshot>, StoreError> {
        let current = self.refresh_through(&mut *self.connection()?)?;
        match current {
            Some(current) => Ok(current),
            None => self.start_over(),
        }
    }

    /// [`Store::catch_up`], which takes one query and no transaction if nothing has changed.
    pub(crate) fn refresh_through(
        &self,
        connection: &mut Connection,
    ) -> Result<Option<Arc<Snapshot>>, StoreError> {
        let started = Instant::now();
        let known = self.snapshot();
        if State::read(connection)?.is_held_by(&known) {
            self.confirm(started);
            return Ok(Some(known));
        }
        connection.transaction(Mode::Read, |connection| self.catch_up(connection))
    }

    /// Advances the snapshot to what the transaction sees, and returns it. This must be the first
    /// thing that the transaction reads, or run under the writers' lock.
    ///
    /// `None` means that the database does not continue the snapshot. The caller must then give its
    /// connection up, and call [`Store::start_over`].
    pub(crate) fn catch_up(
        &self,
        connection: &mut Connection,
    ) -> Result<Option<Arc<Snapshot>>, StoreError> {
        let started = Instant::now();
        // The snapshot is taken before the database is read, so it can be ahead only if writes were
        // lost.
        let known = self.snapshot();
        let state = State::read(connection)?;
        if state.is_held_by(&known) {
            self.confirm(started);
            return Ok(Some(known));
        }
        if !state.has_same_writes(&known) && !log::continues(connection, &known)? {
            return Ok(None);
        }
        let current = match replay(connection, &known, state)? {
            Some(current) => current,
            None => Snapshot {
                history: known.history,
                ..load(connection, &self.0.options.types)?
            },
        };
        Ok(Some(self.adopt(&known, current, started)))
    }

    /// Takes whatever the database holds, even a lower revision.
    pub(crate) fn start_over(&self) -> Result<Arc<Snapshot>, StoreError> {
        let busy = || StoreError::unavailable("reading the policy afresh is taking too long");
        let _reloading = self
            .0
            .reloading
            .try_lock_for(LONGEST_WAIT)
            .ok_or_else(busy)?;
        // The connection that disagreed may be the one that is wrong, if it leads to a former
        // primary. So only a new one is believed.
        self.0.pool.renew();
        let mut connection = self.connection()?;
        if let Some(current) = self.refresh_through(&mut connection)? {
            return Ok(current);
        }

        let started = Instant::now();
        let known = self.snapshot();
        if let Err(error) = reserve_lost_ids(&mut connection, known.policy().next_ids()) {
            tracing::warn!("the ids that lost writes took may be given out again: {error}");
        }
        let types = &self.0.options.types;
        let mut current =
            connection.transaction(Mode::Read, |connection| load(connection, types))?;
        current.history = known.history + 1;
        tracing::warn!(
            "the database, at revision {}, does not go on from this process's revision {}: it has \
             lost writes, or its log was pruned; the policy was read afresh",
            current.revision,
            known.revision
        );
        Ok(self.adopt(&known, current, started))
    }

    /// Publishes what a reading that began at `started` has made of `known`.
    fn adopt(&self, known: &Arc<Snapshot>, current: Snapshot, started: Instant) -> Arc<Snapshot> {
        let current = Arc::new(current);
        if self.offer(known, &current) {
            self.confirm(started);
        }
        current
    }
}

/// Keeps the ids that lost writes took from being given out again. Cookies, folders and other
/// programs still name them, and must not come to mean someone else.
fn reserve_lost_ids(connection: &mut Connection, ids: NextIds) -> Result<(), StoreError> {
    let stored = State::read(connection)?.next_ids;
    if highest(stored, ids) == stored {
        return Ok(());
    }
    connection.transaction(Mode::Write, |connection| {
        connection.lock_out_writers()?;
        reserve_ids(connection, ids)
    })
}

/// `known` advanced to `state`, which continues it, or `None` if the log cannot take it there.
fn replay(
    connection: &mut Connection,
    known: &Snapshot,
    state: State,
) -> Result<Option<Snapshot>, StoreError> {
    let mut next = known.clone();
    while next.revision < state.revision {
        let entries = log::read(connection, next.revision, state.revision)?;
        let first = entries.first().map(|entry| entry.revision);
        if first != Some(next.revision + 1) {
            return Ok(None);
        }
        for entry in entries {
            match entry.event {
                Event::Change(mut change) => {
                    log::restore(connection, &mut change)?;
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
    next.site.reserve_ids(state.next_ids);
    next.mark = state.mark;
    Ok(Some(next))
}
