//! Bringing the schema up to date, and refusing a database that is not ours to touch.

use std::time::Duration;

use diesel::connection::SimpleConnection;
use diesel::dsl::sql;
use diesel::prelude::*;
use diesel::sql_types::Text;
use diesel_migrations::{EmbeddedMigrations, MigrationHarness, embed_migrations};

use super::schema::{format_readers, magpie_state};
use super::{Connection, Mode, query};
use crate::StoreError;

const MIGRATIONS: EmbeddedMigrations = embed_migrations!();

/// The value of `magpie_state.format` after the last migration. Every migration raises it.
pub(crate) const FORMAT: i64 = 2;

/// Migrates a missing or old schema, or fails if that is not allowed.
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
        switch_to_write_ahead_log(connection)?;
    }
    connection.transaction(Mode::Write, |connection| {
        // Nodes that start together take turns; the number spells "magpie".
        connection.on_postgres("SELECT pg_advisory_xact_lock(120265298700645)")?;
        if is_current(connection)? {
            return Ok(());
        }
        query!(connection, |db| {
            db.run_pending_migrations(MIGRATIONS)
                .map_err(StoreError::unavailable)?;
            Ok(())
        })
    })
}

/// Lets SQLite's readers work beside its writer. The switch fails at once, whatever the busy
/// timeout, while another process is making it too, so it is tried for about a second.
fn switch_to_write_ahead_log(connection: &mut Connection) -> Result<(), StoreError> {
    const SWITCH: &str = "PRAGMA journal_mode = WAL";
    for _ in 0..50 {
        if query!(connection, |db| db.batch_execute(SWITCH)).is_ok() {
            return Ok(());
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    query!(connection, |db| db.batch_execute(SWITCH))
}

/// Whether the schema needs no migration. Python's database is an error, as is a newer one that
/// this version cannot use.
fn is_current(connection: &mut Connection) -> Result<bool, StoreError> {
    let tables = table_names(connection)?;
    let has = |name: &str| tables.iter().any(|table| table == name);
    if !has("magpie_state") {
        if has("alembic_version") || has("users_groups") {
            return Err(StoreError::PythonDatabase);
        }
        return Ok(false);
    }
    let stored = magpie_state::table.select(magpie_state::format);
    let format: i64 = query!(connection, |db| stored.first(db))?;
    if format < FORMAT {
        return Ok(false);
    }
    check_format(connection, format)?;
    Ok(true)
}

/// Checks that a database has this version's format, or a newer one that names ours among its readers.
pub(crate) fn check_format(connection: &mut Connection, format: i64) -> Result<(), StoreError> {
    if format == FORMAT {
        return Ok(());
    }
    if format < FORMAT {
        return Err(StoreError::NotMigrated);
    }
    let ours = format_readers::table
        .find((format, FORMAT))
        .select(format_readers::reader);
    let reader: Option<i64> = query!(connection, |db| ours.first(db).optional())?;
    match reader {
        Some(_) => Ok(()),
        None => Err(StoreError::Newer(format!(
            "format {format}, and this one knows {FORMAT}"
        ))),
    }
}

pub(crate) fn table_names(connection: &mut Connection) -> Result<Vec<String>, StoreError> {
    let source = if connection.is_postgres() {
        "tablename::text FROM pg_tables WHERE schemaname = ANY (current_schemas(false))"
    } else {
        "name FROM sqlite_master WHERE type = 'table'"
    };
    let names = diesel::select(sql::<Text>(source));
    query!(connection, |db| names.load(db))
}
