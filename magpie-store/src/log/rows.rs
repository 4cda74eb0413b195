//! Reading the log's table, and appending to it.

use diesel::prelude::*;
use diesel::sql_types::Bool;
use magpie_core::ResourceId;

use super::redaction::hide_credentials;
use super::{Actor, Event, LogEntry, Step, Subject, Transition};
use crate::database::schema::change_log;
use crate::database::{
    BATCH, Connection, execute, from_json, narrow, query, signed, to_json, without_nul,
};
use crate::{Snapshot, Store, StoreError, now};

/// Which entries to read.
///
/// [`Store::audit`] has an example.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LogFilter {
    /// Only this actor's.
    pub actor: Option<String>,
    /// Only those about this resource, or about one under it.
    pub resource: Option<ResourceId>,
    /// Only from this Unix time on.
    pub since: Option<u64>,
    /// Only up to this Unix time.
    pub until: Option<u64>,
    /// Only those before this revision, for the next page.
    pub before: Option<u64>,
}

impl Store {
    /// Up to `limit` entries that fit the filter, newest first.
    ///
    /// ```
    /// # use magpie_store::*;
    /// # let folder = tempfile::tempdir()?;
    /// # let url = DatabaseUrl::sqlite(folder.path().join("magpie.db"));
    /// # let store = Store::open(&url, StoreOptions::default())?;
    /// store.edit(&Actor::new("ann"), |draft| draft.create_group(&"staff".parse()?, |_| {}))?;
    ///
    /// let mut filter = LogFilter::default();
    /// filter.actor = Some("ann".to_owned());
    /// let lines: Vec<_> = store.audit(&filter, 50)?.iter().map(LogEntry::summary).collect();
    /// assert_eq!(lines, ["created group staff"]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn audit(&self, filter: &LogFilter, limit: u32) -> Result<Vec<LogEntry>, StoreError> {
        let since = filter.since.map_or(0, signed);
        let until = filter.until.map_or(i64::MAX, signed);
        let before = filter.before.map_or(i64::MAX, signed);
        let actor = without_nul(filter.actor.as_deref().unwrap_or_default());
        let any_actor = filter.actor.is_none().into_sql::<Bool>();
        let lineage = match filter.resource {
            Some(id) => format!("%/{id}/%"),
            None => "%".to_owned(),
        };
        let page = change_log::table
            .filter(change_log::logged_at.between(since, until))
            .filter(change_log::revision.lt(before))
            .filter(change_log::actor.eq(&actor).or(any_actor))
            .filter(change_log::lineage.like(lineage))
            .order(change_log::revision.desc())
            .limit(limit.into());
        let rows: Vec<LogRow> = query!(self.connection()?, |db| page.load(db))?;
        rows.into_iter().map(LogRow::into_entry).collect()
    }

    /// The next few entries after `revision`, oldest first.
    pub fn log_after(&self, revision: u64) -> Result<Vec<LogEntry>, StoreError> {
        read(&mut *self.connection()?, revision, u64::MAX)
    }
}

/// At most a batch of the entries after `after`, up to and including `last`.
pub(crate) fn read(
    connection: &mut Connection,
    after: u64,
    last: u64,
) -> Result<Vec<LogEntry>, StoreError> {
    let page = change_log::table
        .filter(change_log::revision.gt(signed(after)))
        .filter(change_log::revision.le(signed(last)))
        .order(change_log::revision)
        .limit(signed(BATCH as u64));
    let rows: Vec<LogRow> = query!(connection, |db| page.load(db))?;
    rows.into_iter().map(LogRow::into_entry).collect()
}

/// Whether the log goes on from this very snapshot. It does not if the next entry was written on
/// another state of the same revision, or has been pruned.
pub(crate) fn continues(
    connection: &mut Connection,
    snapshot: &Snapshot,
) -> Result<bool, StoreError> {
    let next = change_log::table
        .find(signed(snapshot.revision + 1))
        .select(change_log::follows);
    let follows: Option<Option<String>> = query!(connection, |db| next.first(db).optional())?;
    Ok(follows.flatten().is_some_and(|mark| mark == snapshot.mark))
}

/// Appends the events of one transaction, which was made on `before`. Returns the last revision.
pub(crate) fn append(
    connection: &mut Connection,
    before: &Snapshot,
    actor: &Actor,
    events: Vec<Event>,
    transition: Transition<'_>,
) -> Result<u64, StoreError> {
    let logged_at = signed(now());
    let mut revision = before.revision;
    let mut follows = Some(before.mark.clone());
    let mut rows = Vec::new();
    let mut events = events.into_iter().peekable();
    while let Some(mut event) = events.next() {
        let mut subject = Subject::default();
        if let Event::Change(change) = &mut event {
            subject = Subject::of(change, transition);
            hide_credentials(change);
        }
        revision += 1;
        rows.push(LogRow {
            revision: signed(revision),
            logged_at,
            actor: actor.name.clone(),
            quiet: actor.is_quiet(),
            lineage: lineage_of(&subject.path),
            event: to_json(&event)?,
            subject: to_json(&subject)?,
            follows: follows.take(),
        });
        if rows.len() == BATCH || events.peek().is_none() {
            let insert = diesel::insert_into(change_log::table).values(&rows);
            execute!(connection, insert)?;
            rows.clear();
        }
    }
    Ok(revision)
}

#[derive(Insertable, Queryable)]
#[diesel(table_name = change_log, treat_none_as_default_value = false)]
struct LogRow {
    revision: i64,
    logged_at: i64,
    actor: String,
    quiet: bool,
    lineage: String,
    event: String,
    subject: String,
    /// In the first entry of a write: the mark of the state that it was made on.
    follows: Option<String>,
}

impl LogRow {
    fn into_entry(self) -> Result<LogEntry, StoreError> {
        let revision = narrow(self.revision)?;
        let time = narrow(self.logged_at)?;
        let Ok(event) = serde_json::from_str(&self.event) else {
            let cause = format!("entry {revision} of its log is of an unknown kind");
            return Err(StoreError::Newer(cause));
        };
        Ok(LogEntry {
            revision,
            time,
            event,
            subject: from_json(&self.subject)?,
            actor: self.actor,
            quiet: self.quiet,
        })
    }
}

/// The ids along a path, as in `/1/7/12/`, so that `LIKE` finds every entry about a subtree.
fn lineage_of(path: &[Step]) -> String {
    let ids: String = path.iter().map(|step| format!("{}/", step.id)).collect();
    format!("/{ids}")
}
