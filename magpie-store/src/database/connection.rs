//! A connection to either database, and the macros that run a query on it.

use diesel::connection::{AnsiTransactionManager, SimpleConnection, TransactionManager};
use diesel::dsl::sql;
use diesel::sql_types::Bool;
use diesel::{Connection as _, QueryResult, RunQueryDsl};

use super::url::{DatabaseUrl, Location};
use crate::StoreError;

/// An open connection. diesel's own `MultiConnection` cannot do batch inserts or upserts, and it
/// tries every backend on a URL.
pub(crate) enum Connection {
    #[cfg(feature = "sqlite")]
    Sqlite(diesel::SqliteConnection),
    #[cfg(feature = "postgres")]
    Postgres(diesel::PgConnection),
}

/// Runs a diesel expression, written once, on whichever database is connected.
macro_rules! query {
    ($connection:expr, |$db:ident| $body:expr) => {{
        let outcome: diesel::QueryResult<_> = match &mut *$connection {
            #[cfg(feature = "sqlite")]
            $crate::database::Connection::Sqlite($db) => $body,
            #[cfg(feature = "postgres")]
            $crate::database::Connection::Postgres($db) => $body,
        };
        outcome.map_err($crate::StoreError::from_query)
    }};
}
pub(crate) use query;

/// Runs an insert, an update or a delete, and gives the number of rows that it touched.
macro_rules! execute {
    ($connection:expr, $statement:expr) => {
        $crate::database::query!($connection, |db| diesel::RunQueryDsl::execute(
            $statement, db
        ))
    };
}
pub(crate) use execute;

/// What a transaction is for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mode {
    /// Sees the database as it was at one moment.
    Read,
    /// Sees what other writers have committed, so that it is current once it holds their lock.
    Write,
}

/// Which of PostgreSQL's servers will do, unless the URL says so itself.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Target {
    /// Not a standby, which takes no write and may lag by any amount.
    Primary,
    Any,
}

impl Connection {
    #[cfg_attr(
        not(feature = "postgres"),
        expect(unused_variables, reason = "SQLite has no standby")
    )]
    pub(crate) fn open(url: &DatabaseUrl, target: Target) -> Result<Self, StoreError> {
        let failed = |error: &dyn std::fmt::Display| {
            StoreError::unavailable(format!("{url}: {}", url.redact(&error.to_string())))
        };
        match &url.0 {
            #[cfg(feature = "sqlite")]
            Location::Sqlite(path) => open_sqlite(path)
                .map(Self::Sqlite)
                .map_err(|error| failed(&error)),
            #[cfg(feature = "postgres")]
            Location::Postgres(text) => open_postgres(text.expose(), target)
                .map(Self::Postgres)
                .map_err(|error| failed(&error)),
            #[cfg(not(all(feature = "sqlite", feature = "postgres")))]
            _ => Err(failed(&"this program was built without that database")),
        }
    }

    /// Connects to the primary. If there is only a standby, that will do for reading, and the
    /// target that is returned says so.
    pub(crate) fn open_best(url: &DatabaseUrl) -> Result<(Self, Target), StoreError> {
        let mut first = Self::open(url, Target::Any)?;
        let in_recovery = diesel::select(sql::<Bool>("pg_is_in_recovery()"));
        let is_standby =
            first.is_postgres() && query!(&mut first, |db| in_recovery.get_result::<bool>(db))?;
        if !is_standby {
            return Ok((first, Target::Primary));
        }
        match Self::open(url, Target::Primary) {
            Ok(primary) => Ok((primary, Target::Primary)),
            Err(_) => Ok((first, Target::Any)),
        }
    }

    pub(crate) fn is_postgres(&self) -> bool {
        match self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(_) => false,
            #[cfg(feature = "postgres")]
            Self::Postgres(_) => true,
        }
    }

    /// Runs a statement that only PostgreSQL needs.
    pub(crate) fn on_postgres(&mut self, statement: &str) -> Result<(), StoreError> {
        if self.is_postgres() {
            query!(self, |db| db.batch_execute(statement))?;
        }
        Ok(())
    }

    /// Takes the writers' lock, across all nodes, until the transaction ends. SQLite took its own
    /// when the transaction began.
    pub(crate) fn lock_out_writers(&mut self) -> Result<(), StoreError> {
        self.on_postgres("SELECT 1 FROM magpie_state FOR UPDATE")
    }

    /// Commits if `work` succeeds, and rolls back if not.
    pub(crate) fn transaction<T, E: From<StoreError>>(
        &mut self,
        mode: Mode,
        work: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, E> {
        let begin = match (self.is_postgres(), mode) {
            (true, Mode::Read) => "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
            (true, Mode::Write) => "BEGIN ISOLATION LEVEL READ COMMITTED",
            (false, Mode::Read) => "BEGIN",
            (false, Mode::Write) => "BEGIN IMMEDIATE",
        };
        query!(self, |db| {
            AnsiTransactionManager::begin_transaction_sql(db, begin)
        })?;
        let outcome = work(self);
        if outcome.is_ok() {
            query!(self, |db| AnsiTransactionManager::commit_transaction(db))?;
        } else {
            // If this fails too, the pool finds the connection broken and drops it.
            _ = query!(self, |db| AnsiTransactionManager::rollback_transaction(db));
        }
        outcome
    }

    /// Whether another process has announced a change since the last call. It does not block.
    /// SQLite announces nothing, so there the answer is always yes.
    pub(crate) fn was_notified(&mut self) -> Result<bool, StoreError> {
        let outcome: QueryResult<bool> = match self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(_) => Ok(true),
            #[cfg(feature = "postgres")]
            Self::Postgres(db) => db
                .notifications_iter()
                .try_fold(false, |_, notice| notice.map(|_| true)),
        };
        outcome.map_err(StoreError::from_query)
    }
}

#[cfg(feature = "sqlite")]
fn open_sqlite(
    path: &std::path::Path,
) -> Result<diesel::SqliteConnection, Box<dyn std::error::Error>> {
    // SQLite would make the file readable by all, and it holds password hashes. Its journal takes
    // the same mode. An existing file is left alone: closing any descriptor of it would drop this
    // process's locks on it.
    let mut options = std::fs::File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    match options.write(true).create_new(true).open(path) {
        Err(error) if error.kind() != std::io::ErrorKind::AlreadyExists && !path.exists() => {
            return Err(error.into());
        }
        created => drop(created),
    }
    let mut db =
        diesel::SqliteConnection::establish(&std::path::absolute(path)?.to_string_lossy())?;
    db.batch_execute(
        "PRAGMA busy_timeout = 5000; PRAGMA synchronous = FULL; \
         PRAGMA foreign_keys = ON; PRAGMA journal_size_limit = 16777216",
    )?;
    Ok(db)
}

#[cfg(feature = "postgres")]
fn open_postgres(
    url: &str,
    target: Target,
) -> Result<diesel::PgConnection, Box<dyn std::error::Error>> {
    // Without these, a server that vanishes from the network holds a caller for a quarter of an
    // hour.
    let defaults = [
        ("connect_timeout", "3"),
        ("tcp_user_timeout", "5000"),
        ("keepalives_idle", "2"),
        ("keepalives_interval", "1"),
        ("application_name", "magpie"),
    ];
    let primary = (target == Target::Primary).then_some(("target_session_attrs", "primary"));
    let mut url = url.to_owned();
    for (name, value) in defaults.into_iter().chain(primary) {
        if !url.contains(&format!("{name}=")) {
            let separator = if url.contains('?') { "&" } else { "?" };
            url.extend([separator, name, "=", value]);
        }
    }
    let mut db = diesel::PgConnection::establish(&url)?;
    // The server must notice as soon that we have vanished, or it would keep the writers' lock for
    // us for two hours.
    db.batch_execute(
        "SET tcp_keepalives_idle = 5; SET tcp_keepalives_interval = 2; \
         SET tcp_keepalives_count = 3; \
         SELECT set_config(name, '15000', false) FROM pg_settings WHERE name = 'tcp_user_timeout'",
    )?;
    // An acknowledged write must be on disk, whatever the server's default; stronger settings are
    // kept.
    db.batch_execute(
        "SET lock_timeout = '10s'; SET client_min_messages = warning; \
         SELECT set_config('synchronous_commit', 'on', false) \
         WHERE current_setting('synchronous_commit') = 'off'",
    )?;
    Ok(db)
}
