//! The change log. Snapshots, webhooks and the synchroniser follow it, and people read it as the audit trail.
//!
//! It holds no password, hash or token.

mod cursors;
mod subject;
mod summary;

use diesel::prelude::*;
use magpie_core::{Change, Policy, ResourceId};
use serde::{Deserialize, Serialize};

pub use self::subject::{Step, Subject};
use crate::database::schema::change_log;
use crate::database::{Connection, from_json, narrow, query, signed, to_json};
use crate::persist::BATCH;
use crate::{Store, StoreError};

/// Stands in the log for the credentials in a service's URL.
pub(crate) const HIDDEN_CREDENTIALS: &str = "***@";

/// Who makes a change.
///
/// [`Transaction`](crate::Transaction) has an example.
#[derive(Clone, Debug)]
pub struct Actor {
    name: String,
    quiet: bool,
}

impl Actor {
    /// A user or a program, as the audit trail should name them.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            quiet: false,
        }
    }

    /// The same actor, whose changes set off no webhook and no permission mapping.
    #[must_use]
    pub fn quiet(self) -> Self {
        Self {
            quiet: true,
            ..self
        }
    }

    pub(crate) fn is_quiet(&self) -> bool {
        self.quiet
    }
}

/// One entry of the log.
///
/// [`Store::audit`] has an example.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LogEntry {
    /// Its number. There are no gaps.
    pub revision: u64,
    /// When it was written, in Unix time.
    pub time: u64,
    /// Who wrote it.
    pub actor: String,
    /// See [`Actor::quiet`].
    pub quiet: bool,
    /// What happened.
    pub event: Event,
    /// What it happened to, as that was then.
    pub subject: Subject,
}

/// What a [`LogEntry`] records.
///
/// [`Store::cursor`] has an example.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Event {
    /// The policy changed.
    Change(Change),
    /// Start-up or an import changed too much to list. Whoever follows the log must read the whole site again.
    Reload(String),
    /// Something outside the policy changed, such as a password.
    Note(String),
}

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

#[derive(Insertable, Queryable)]
#[diesel(table_name = change_log, treat_none_as_default_value = false)]
struct Row {
    revision: i64,
    logged_at: i64,
    actor: String,
    quiet: bool,
    lineage: String,
    event: String,
    subject: String,
}

impl Row {
    fn into_entry(self) -> Result<LogEntry, StoreError> {
        let unknown = |_| {
            StoreError::Newer(format!(
                "entry {} of its log is of an unknown kind",
                self.revision
            ))
        };
        Ok(LogEntry {
            revision: narrow(self.revision)?,
            time: narrow(self.logged_at)?,
            event: serde_json::from_str(&self.event).map_err(unknown)?,
            subject: from_json(&self.subject)?,
            actor: self.actor,
            quiet: self.quiet,
        })
    }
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
        let period = change_log::logged_at.between(
            filter.since.map_or(0, signed),
            filter.until.map_or(i64::MAX, signed),
        );
        let actor = filter
            .actor
            .as_deref()
            .unwrap_or_default()
            .replace('\0', " ");
        let page = change_log::table
            .filter(period.and(change_log::revision.lt(filter.before.map_or(i64::MAX, signed))))
            .filter(
                change_log::actor
                    .eq(&actor)
                    .or(filter.actor.is_none().into_sql::<diesel::sql_types::Bool>()),
            )
            .filter(
                change_log::lineage.like(
                    filter
                        .resource
                        .map_or("%".to_owned(), |id| format!("%/{id}/%")),
                ),
            )
            .order(change_log::revision.desc())
            .limit(limit.into());
        query!(self.connection()?, |db| page.load::<Row>(db))?
            .into_iter()
            .map(Row::into_entry)
            .collect()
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
    let range = change_log::revision.between(signed(after + 1), signed(last));
    let page = change_log::table
        .filter(range)
        .order(change_log::revision)
        .limit(signed(BATCH as u64));
    query!(connection, |db| page.load::<Row>(db))?
        .into_iter()
        .map(Row::into_entry)
        .collect()
}

/// Appends the events of one transaction, which led from the first policy to the second. Returns the last revision.
pub(crate) fn append(
    connection: &mut Connection,
    mut revision: u64,
    actor: &Actor,
    events: Vec<Event>,
    (before, after): (&Policy, &Policy),
) -> Result<u64, StoreError> {
    let (logged_at, mut rows) = (signed(crate::now()), Vec::new());
    let mut events = events.into_iter().peekable();
    while let Some(mut event) = events.next() {
        let mut subject = Subject::default();
        if let Event::Change(change) = &mut event {
            subject = Subject::of(change, before, after);
            hide_credentials(change);
        }
        revision += 1;
        rows.push(Row {
            revision: signed(revision),
            logged_at,
            actor: actor.name.clone(),
            quiet: actor.quiet,
            lineage: subject
                .path
                .iter()
                .fold("/".to_owned(), |text, step| format!("{text}{}/", step.id)),
            event: to_json(&event)?,
            subject: to_json(&subject)?,
        });
        if rows.len() == BATCH || events.peek().is_none() {
            query!(connection, |db| diesel::insert_into(change_log::table)
                .values(&rows)
                .execute(db))?;
            rows.clear();
        }
    }
    Ok(revision)
}

fn hide_credentials(change: &mut Change) {
    let (Change::CreateService { service, .. } | Change::UpdateService(_, service)) = change else {
        return;
    };
    service.url = without_credentials(&service.url, HIDDEN_CREDENTIALS);
}

/// A backend's URL may hold its password, and output ends up in logs. `mask` stands for any `user:password@`.
pub fn without_credentials(url: &str, mask: &str) -> String {
    let (scheme, rest) = url.split_at(url.find("://").map_or(0, |at| at + 3));
    let (authority, path) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
    authority.rsplit_once('@').map_or_else(
        || url.to_owned(),
        |(_, host)| format!("{scheme}{mask}{host}{path}"),
    )
}
