//! Writing.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::time::Duration;

use diesel::prelude::*;
use magpie_services::{Draft, RuleError};

use crate::database::schema::magpie_state;
use crate::database::{Connection, Mode, query, signed, to_json};
use crate::persist::persist;
use crate::{Actor, Event, LogEntry, Snapshot, Store, StoreError, Subject, log};

/// A quiet transaction with more changes than this is logged as one [`Event::Reload`].
const MOST_QUIET_ENTRIES: usize = 2000;

/// One write in progress. It is a [`Draft`] of the current site, and adds what a policy does not hold, such as
/// passwords.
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

impl Store {
    /// Runs `work` on the current site, alone among all writers, and commits all of it or, if it fails, nothing.
    /// When this returns, the write is on disk and in this store's snapshot.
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
        work: impl FnOnce(&mut Transaction<'_>) -> Result<T, E>,
    ) -> Result<T, E> {
        let busy = || StoreError::unavailable("other writes have held it for too long");
        let _writing = self
            .0
            .writing
            .try_lock_for(Duration::from_secs(15))
            .ok_or_else(busy)?;
        let (value, next) = self.connection()?.transaction(Mode::Write, |connection| {
            connection.on_postgres("SELECT 1 FROM magpie_state FOR UPDATE")?;
            let current = self.catch_up(connection)?;
            let draft = Draft::new(current.site.clone()).with_rules(self.rules().clone());
            let mut transaction = Transaction {
                connection,
                draft,
                before: &current,
                persisted: 0,
                notes: Vec::new(),
            };
            let value = work(&mut transaction)?;
            Ok::<_, E>((value, transaction.finish(actor)?))
        })?;
        let _advancing = self.0.advancing.lock();
        if let Some(next) =
            next.filter(|next| next.revision > self.with_snapshot(Snapshot::revision))
        {
            self.publish(Arc::new(next));
        }
        Ok(value)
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
    /// Adds a line to the audit trail, for something that changes no policy. It must hold no secret.
    pub fn note(&mut self, text: impl Into<String>) {
        self.notes.push(text.into());
    }

    /// The changes so far as the log would show them, without revision, time or actor. To only look, fail afterwards.
    #[doc(hidden)]
    pub fn preview(&self) -> Vec<LogEntry> {
        let entry = |change: &magpie_core::Change| {
            let subject = Subject::of(change, self.before.policy(), self.policy());
            LogEntry {
                revision: 0,
                time: 0,
                actor: String::new(),
                quiet: false,
                event: Event::Change(change.clone()),
                subject,
            }
        };
        self.changes().iter().map(entry).collect()
    }

    /// The connection, with every change so far written, so that rows can refer to what the draft has created.
    pub(crate) fn rows(&mut self) -> Result<&mut Connection, StoreError> {
        persist(
            self.connection,
            self.draft
                .changes()
                .get(self.persisted..)
                .unwrap_or_default(),
        )?;
        self.persisted = self.draft.changes().len();
        Ok(self.connection)
    }

    fn finish(mut self, actor: &Actor) -> Result<Option<Snapshot>, StoreError> {
        let current = self.before;
        self.rows()?;
        let (site, changes) = self.draft.finish();
        let mut events: Vec<_> = match changes.len() {
            count if count > MOST_QUIET_ENTRIES && actor.is_quiet() => {
                vec![Event::Reload(format!("made {count} changes at once"))]
            }
            _ => changes.into_iter().map(Event::Change).collect(),
        };
        events.extend(self.notes.into_iter().map(Event::Note));
        if events.is_empty() {
            return Ok(None);
        }
        let revision = log::append(
            self.connection,
            current.revision,
            actor,
            events,
            (current.policy(), site.policy()),
        )?;
        let ids = site.policy().next_ids();
        let state = (
            magpie_state::revision.eq(signed(revision)),
            magpie_state::next_user.eq(i64::from(ids.user.get())),
            magpie_state::next_group.eq(i64::from(ids.group.get())),
            magpie_state::next_resource.eq(i64::from(ids.resource.get())),
            magpie_state::next_token.eq(i64::from(ids.token.get())),
            magpie_state::roles.eq(to_json(&site.policy().roles())?),
        );
        query!(self.connection, |db| diesel::update(magpie_state::table)
            .set(state)
            .execute(db))?;
        self.connection.on_postgres("NOTIFY magpie")?;
        Ok(Some(Snapshot { site, revision }))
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
