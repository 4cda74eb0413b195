//! Writing: one transaction changes the rows, appends to the log and publishes a snapshot.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::time::Duration;

use magpie_core::Change;
use magpie_services::program::calendar;
use magpie_services::{Draft, RuleError};

use crate::database::{Connection, Mode};
use crate::log::{self, Transition};
use crate::policy::{persist, persist_state};
use crate::{Actor, Event, LogEntry, Snapshot, Store, StoreError, Subject, now};

/// How long a write waits for the other writes of this process.
const LONGEST_WAIT: Duration = Duration::from_secs(15);
/// A quiet transaction with more changes than this is logged as one [`Event::Reload`].
const MOST_QUIET_ENTRIES: usize = 2000;
/// How often a write begins, if each time the database turns out not to continue the snapshot.
const MOST_ATTEMPTS: u32 = 3;

/// One write in progress. It is a [`Draft`] of the current site, and adds what a policy does not
/// hold, such as passwords.
///
/// ```
/// # use magpie_store::*;
/// # let folder = tempfile::tempdir()?;
/// # let url = DatabaseUrl::sqlite(folder.path().join("magpie.db"));
/// # let store = Store::open(&url, StoreOptions::default())?;
/// let joined = store.write(&Actor::new("provisioning").quiet(), |transaction| {
///     let ann = transaction.create_user(&"ann".parse()?, &"ann@example.org".parse()?)?;
///     let staff = transaction.create_group(&"staff".parse()?, |_| {})?;
///     transaction.note("taken from the staff directory");
///     transaction.join_group(ann, staff)
/// })?;
/// assert_eq!(joined, Joined::Member);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Transaction<'a> {
    connection: &'a mut Connection,
    draft: Draft,
    before: &'a Snapshot,
    /// How many of the draft's changes are rows already.
    persisted: usize,
    notes: Vec<String>,
}

/// What came of one transaction for a write.
enum Attempt<T, Work> {
    Done {
        value: T,
        before: Arc<Snapshot>,
        /// `None` if nothing was logged.
        after: Option<Arc<Snapshot>>,
    },
    /// The work is handed back, to be done once the policy has been read afresh.
    NotBegun(Work),
}

impl Store {
    /// Runs `work` on the current site, alone among all writers, and commits all of it or, if it
    /// fails, nothing. When this returns, the write is on disk and in this store's snapshot.
    ///
    /// ```
    /// # use magpie_store::*;
    /// # let folder = tempfile::tempdir()?;
    /// # let url = DatabaseUrl::sqlite(folder.path().join("magpie.db"));
    /// # let store = Store::open(&url, StoreOptions::default())?;
    /// let password = magpie_core::Secret::new("correct horse battery");
    /// let hash = store.hash_password(&password)?;
    /// let ann = store.write(&Actor::new("provisioning"), |transaction| {
    ///     let ann = transaction.create_user(&"ann".parse()?, &"ann@example.org".parse()?)?;
    ///     transaction.put_password(ann, &hash)?;
    ///     Ok::<_, StoreError>(ann)
    /// })?;
    /// assert_eq!(store.verify_password("ann", &password)?.map(|proof| proof.ticket.user), Some(ann));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn write<T, E: From<StoreError>>(
        &self,
        actor: &Actor,
        mut work: impl FnOnce(&mut Transaction<'_>) -> Result<T, E>,
    ) -> Result<T, E> {
        let busy = || StoreError::unavailable("other writes have held it for too long");
        let _writing = self.0.writing.try_lock_for(LONGEST_WAIT).ok_or_else(busy)?;
        self.0.pool.require_primary();
        for _ in 0..MOST_ATTEMPTS {
            let attempt = self.connection()?.transaction(Mode::Write, |connection| {
                self.attempt(connection, actor, work)
            })?;
            match attempt {
                Attempt::Done {
                    value,
                    before,
                    after,
                } => {
                    if let Some(after) = after {
                        self.offer(&before, &after);
                    }
                    return Ok(value);
                }
                Attempt::NotBegun(unused) => work = unused,
            }
            self.start_over()?;
        }
        Err(StoreError::unavailable("its history keeps changing; are there two primaries?").into())
    }

    /// Does the work in an open transaction, unless the database does not continue the snapshot.
    fn attempt<T, E, Work>(
        &self,
        connection: &mut Connection,
        actor: &Actor,
        work: Work,
    ) -> Result<Attempt<T, Work>, E>
    where
        E: From<StoreError>,
        Work: FnOnce(&mut Transaction<'_>) -> Result<T, E>,
    {
        connection.lock_out_writers()?;
        let Some(before) = self.catch_up(connection)? else {
            return Ok(Attempt::NotBegun(work));
        };
        let draft = Draft::new(before.site.clone()).with_rules(self.rules().clone());
        let mut transaction = Transaction {
            connection,
            draft: calendar::at(draft, now()),
            before: &before,
            persisted: 0,
            notes: Vec::new(),
        };
        let value = work(&mut transaction)?;
        let after = transaction.finish(actor)?.map(Arc::new);
        Ok(Attempt::Done {
            value,
            before,
            after,
        })
    }

    /// [`Store::write`], for an edit of the policy alone.
    pub fn edit<T>(
        &self,
        actor: &Actor,
        edit: impl FnOnce(&mut Draft) -> Result<T, RuleError>,
    ) -> Result<T, StoreError> {
        self.write(actor, |transaction| Ok(edit(transaction)?))
    }
}

impl Transaction<'_> {
    /// Adds a line to the audit trail, for something that changes no policy. It must hold no
    /// secret.
    pub fn note(&mut self, text: impl Into<String>) {
        self.notes.push(text.into());
    }

    /// The changes so far as the log would show them, without revision, time or actor. To only
    /// look, fail afterwards.
    #[doc(hidden)]
    pub fn preview(&self) -> Vec<LogEntry> {
        let transition = Transition {
            before: self.before.policy(),
            after: self.policy(),
        };
        let entry = |change: &Change| LogEntry {
            revision: 0,
            time: 0,
            actor: String::new(),
            quiet: false,
            event: Event::Change(change.clone()),
            subject: Subject::of(change, transition),
        };
        self.changes().iter().map(entry).collect()
    }

    /// The revision that this transaction starts from.
    pub(crate) fn revision(&self) -> u64 {
        self.before.revision
    }

    /// The connection, with every change so far written, so that rows can refer to what the draft
    /// has created.
    pub(crate) fn rows(&mut self) -> Result<&mut Connection, StoreError> {
        let changes = self.draft.changes();
        persist(
            self.connection,
            changes.get(self.persisted..).unwrap_or_default(),
        )?;
        self.persisted = changes.len();
        Ok(self.connection)
    }

    /// Writes what is left and logs it all. Returns the next snapshot, unless nothing happened.
    fn finish(mut self, actor: &Actor) -> Result<Option<Snapshot>, StoreError> {
        self.rows()?;
        let (site, changes) = self.draft.finish();
        let count = changes.len();
        let mut events = if count > MOST_QUIET_ENTRIES && actor.is_quiet() {
            vec![Event::Reload(format!("made {count} changes at once"))]
        } else {
            changes.into_iter().map(Event::Change).collect()
        };
        events.extend(self.notes.into_iter().map(Event::Note));
        if events.is_empty() {
            return Ok(None);
        }

        let transition = Transition {
            before: self.before.policy(),
            after: site.policy(),
        };
        let revision = log::append(self.connection, self.before, actor, events, transition)?;
        let next = Snapshot {
            site,
            revision,
            mark: uuid::Uuid::new_v4().simple().to_string(),
            history: self.before.history,
        };
        persist_state(self.connection, &next)?;
        self.connection.on_postgres("NOTIFY magpie")?;
        Ok(Some(next))
    }
}

impl Deref for Transaction<'_> {
    type Target = Draft;

    fn deref(&self) -> &Draft {
        &self.draft
    }
}

impl DerefMut for Transaction<'_> {
    fn deref_mut(&mut self) -> &mut Draft {
        &mut self.draft
    }
}
