//! Bringing the schema up to date, and refusing a database that is not ours to touch.

use diesel::connection::SimpleConnection;
use diesel::dsl::sql;
use diesel::prelude::*;
use diesel::sql_types::Text;
use diesel_migrations::{EmbeddedMigrations, MigrationHarness, embed_migrations};

use super::schema::magpie_state;
use super::{Connection, Mode, query};
use crate::StoreError;

const MIGRATIONS: EmbeddedMigrations = embed_migrations!();

/// The value of `magpie_state.format` after the last migration. Every migration raises it.
pub(crate) const FORMAT: i64 = 1;

pub(crate) fn prepare_schema(
    connection: &mut Connection,
    may_migrate: bool,
) -> Result<(), StoreError> {
    if is_current(connection)? {
        return Ok(());
    }
    if !may_migrate {
        return Err(StoreError::NotMigrated);
    }
    if !connection.is_postgres() {
        // The switch to WAL fails at once, whatever the busy timeout, while another process is making it too.
        let mut switch = || {
            query!(connection, |db| db
                .batch_execute("PRAGMA journal_mode = WAL"))
        };
        (0..50)
            .find_map(|_| {
                switch()
                    .inspect_err(|_| std::thread::sleep(std::time::Duration::from_millis(20)))
                    .ok()
            })
            .map_or_else(switch, Ok)?;
    }
    connection.transaction(Mode::Write, |connection| {
        // Nodes that start together take turns; the number spells "magpie".
        connection.on_postgres("SELECT pg_advisory_xact_lock(120265298700645)")?;
        if is_current(connection)? {
            return Ok(());
        }
        query!(connection, |db| Ok(db
            .run_pending_migrations(MIGRATIONS)
            .map(drop)))?
        .map_err(StoreError::unavailable)
    })
}

fn is_current(connection: &mut Connection) -> Result<bool, StoreError> {
    let tables = table_names(connection)?;
    let has = |name: &str| tables.iter().any(|table| table == name);
    if !has("magpie_state") {
        return if has("alembic_version") || has("users_groups") {
            Err(StoreError::PythonDatabase)
        } else {
            Ok(false)
        };
    }
    match query!(connection, |db| magpie_state::table
        .select(magpie_state::format)
        .first::<i64>(db))?
    {
        format if format > FORMAT => Err(StoreError::Newer(format!(
            "format {format}, and this one knows {FORMAT}"
        ))),
        format => Ok(format == FORMAT),
    }
}

pub(crate) fn table_names(connection: &mut Connection) -> Result<Vec<String>, StoreError> {
    let source = if connection.is_postgres() {
        "tablename::text FROM pg_tables WHERE schemaname = ANY (current_schemas(false))"
    } else {
        "name FROM sqlite_master WHERE type = 'table'"
    };
    query!(connection, |db| diesel::select(sql::<Text>(source))
        .load(db))
}
