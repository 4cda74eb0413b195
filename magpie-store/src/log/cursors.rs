//! How far each reader of the log has come.

use diesel::prelude::*;

use super::{LogEntry, read};
use crate::database::schema::{cursors, magpie_state};
use crate::database::{Connection, execute, narrow, query, signed};
use crate::{Store, StoreError, Transaction};

#[derive(Insertable, Queryable)]
#[diesel(table_name = cursors)]
struct CursorRow {
    name: String,
    revision: i64,
}

impl Store {
    /// The last revision that the reader of that name has dealt with. A new reader starts at the
    /// present.
    ///
    /// ```
    /// # use magpie_store::*;
    /// # let folder = tempfile::tempdir()?;
    /// # let url = DatabaseUrl::sqlite(folder.path().join("magpie.db"));
    /// # let store = Store::open(&url, StoreOptions::default())?;
    /// let mut at = store.cursor("my indexer")?;
    /// store.edit(&Actor::new("ann"), |draft| draft.create_group(&"staff".parse()?, |_| {}))?;
    ///
    /// for entry in store.log_after(at)? {
    ///     assert!(matches!(entry.event, Event::Change(magpie_core::Change::CreateGroup(_))));
    ///     assert!(store.advance_cursor("my indexer", at, entry.revision)?);
    ///     at = entry.revision;
    /// }
    /// assert_eq!(at, store.snapshot().revision());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn cursor(&self, name: &str) -> Result<u64, StoreError> {
        let mut connection = self.connection()?;
        let stored = cursors::table.find(name).select(cursors::revision);
        if let Some(revision) = query!(connection, |db| stored.first::<i64>(db).optional())? {
            return narrow(revision);
        }
        let present = magpie_state::table.select(magpie_state::revision);
        let row = CursorRow {
            name: name.to_owned(),
            revision: query!(connection, |db| present.first(db))?,
        };
        // Another process may create the cursor first, so the one that is stored is read back.
        let insert = diesel::insert_into(cursors::table).values(row);
        execute!(connection, insert.on_conflict_do_nothing())?;
        narrow(query!(connection, |db| stored.first::<i64>(db))?)
    }

    /// Moves a cursor. Returns false, and does nothing, if another process has moved it from
    /// `from`.
    pub fn advance_cursor(&self, name: &str, from: u64, to: u64) -> Result<bool, StoreError> {
        advance(&mut *self.connection()?, name, from, to)
    }

    /// Every cursor, by name.
    pub fn cursors(&self) -> Result<Vec<(String, u64)>, StoreError> {
        let by_name = cursors::table.order(cursors::name);
        let rows: Vec<CursorRow> = query!(self.connection()?, |db| by_name.load(db))?;
        rows.into_iter()
            .map(|row| Ok((row.name, narrow(row.revision)?)))
            .collect()
    }

    /// Forgets a reader that will not come back, so that the log can be pruned past it. Returns
    /// whether it was known.
    pub fn drop_cursor(&self, name: &str) -> Result<bool, StoreError> {
        let row = cursors::table.find(name);
        let deleted = execute!(self.connection()?, diesel::delete(row))?;
        Ok(deleted == 1)
    }
}

impl Transaction<'_> {
    /// [`Store::advance_cursor`], together with whatever this transaction does about the entries.
    pub fn advance_cursor(&mut self, name: &str, from: u64, to: u64) -> Result<bool, StoreError> {
        advance(self.rows()?, name, from, to)
    }
}

#[doc(hidden)]
impl Transaction<'_> {
    /// The next few entries for a reader, whose cursor moves past them. If it has no cursor, it
    /// gets one at `start`. Entries that were read before the transaction might be those of a
    /// database that has been replaced since.
    pub fn take_entries(&mut self, name: &str, start: u64) -> Result<Vec<LogEntry>, StoreError> {
        let present = self.revision();
        let connection = self.rows()?;
        let stored = cursors::table.find(name).select(cursors::revision);
        let stored: Option<i64> = query!(connection, |db| stored.first(db).optional())?;
        let entries = read(connection, stored.map_or(Ok(start), narrow)?, present)?;
        let revision = signed(entries.last().map_or(present, |entry| entry.revision));
        let row = CursorRow {
            name: name.to_owned(),
            revision,
        };
        let upsert = diesel::insert_into(cursors::table)
            .values(row)
            .on_conflict(cursors::name)
            .do_update()
            .set(cursors::revision.eq(revision));
        execute!(connection, upsert)?;
        Ok(entries)
    }
}

fn advance(
    connection: &mut Connection,
    name: &str,
    from: u64,
    to: u64,
) -> Result<bool, StoreError> {
    let unmoved = cursors::table
        .find(name)
        .filter(cursors::revision.eq(signed(from)));
    let update = diesel::update(unmoved).set(cursors::revision.eq(signed(to)));
    Ok(execute!(connection, update)? == 1)
}
