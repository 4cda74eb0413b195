//! How far each reader of the log has come, and pruning what they have all read.

use diesel::dsl::min;
use diesel::prelude::*;

use crate::database::schema::{change_log, cursors, leases, links, magpie_state, registrations};
use crate::database::{Connection, narrow, query, signed};
use crate::{Actor, Store, StoreError, Transaction, now};

/// How long an expired link still answers "expired", and an unconfirmed registration still holds its name.
const GRACE: u64 = 7 * 86400;

fn advance(
    connection: &mut Connection,
    name: &str,
    from: u64,
    to: u64,
) -> Result<bool, StoreError> {
    let row = cursors::table
        .find(name)
        .filter(cursors::revision.eq(signed(from)));
    Ok(query!(connection, |db| diesel::update(row)
        .set(cursors::revision.eq(signed(to)))
        .execute(db))?
        == 1)
}

impl Store {
    /// The last revision that the reader of that name has dealt with. A new reader starts at the present.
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
        if let Some(revision) = query!(connection, |db| cursors::table
            .find(name)
            .select(cursors::revision)
            .first::<i64>(db)
            .optional())?
        {
            return narrow(revision);
        }
        let revision: i64 = query!(connection, |db| magpie_state::table
            .select(magpie_state::revision)
            .first(db))?;
        let row = (cursors::name.eq(name), cursors::revision.eq(revision));
        query!(connection, |db| diesel::insert_into(cursors::table)
            .values(row)
            .on_conflict_do_nothing()
            .execute(db))?;
        narrow(query!(connection, |db| cursors::table
            .find(name)
            .select(cursors::revision)
            .first::<i64>(db))?)
    }

    /// Moves a cursor. Returns false, and does nothing, if another process has moved it from `from`.
    pub fn advance_cursor(&self, name: &str, from: u64, to: u64) -> Result<bool, StoreError> {
        advance(&mut *self.connection()?, name, from, to)
    }

    /// Every cursor, by name.
    pub fn cursors(&self) -> Result<Vec<(String, u64)>, StoreError> {
        let rows: Vec<(String, i64)> = query!(self.connection()?, |db| cursors::table
            .order(cursors::name)
            .load(db))?;
        rows.into_iter()
            .map(|(name, revision)| Ok((name, narrow(revision)?)))
            .collect()
    }

    /// Forgets a reader that will not come back, so that the log can be pruned past it. Returns whether it was known.
    pub fn drop_cursor(&self, name: &str) -> Result<bool, StoreError> {
        Ok(query!(self.connection()?, |db| diesel::delete(
            cursors::table.find(name)
        )
        .execute(db))?
            == 1)
    }

    /// Deletes the entries written before the Unix time `before` that every cursor has passed, and returns their
    /// number. Dead links, leases and registrations go too.
    #[doc(hidden)]
    pub fn prune(&self, before: u64) -> Result<usize, StoreError> {
        let dead = signed(now().saturating_sub(self.0.options.link_lifetime.saturating_add(GRACE)));
        self.write(&Actor::new("pruning"), |transaction| {
            let connection = transaction.rows()?;
            let slowest = query!(connection, |db| cursors::table
                .select(min(cursors::revision))
                .first::<Option<i64>>(db))?;
            // Clocks differ between nodes, so the cut is made at one revision, which leaves no hole.
            let recent = change_log::table
                .filter(change_log::logged_at.ge(signed(before)))
                .select(min(change_log::revision));
            let last_old = query!(connection, |db| recent.first::<Option<i64>>(db))?
                .map_or(i64::MAX, |first| first - 1);
            let old = change_log::table
                .filter(change_log::revision.le(last_old.min(slowest.unwrap_or(i64::MAX))));

            let is_forgettable = links::group_id
                .is_null()
                .and(links::purpose.ne_all(["approve", "decline"]));
            query!(connection, |db| diesel::delete(links::table.filter(
                is_forgettable.clone().and(links::created_at.lt(dead))
            ))
            .execute(db))?;
            let linked = links::table
                .filter(links::registration.is_not_null())
                .select(links::registration.assume_not_null());
            let abandoned = registrations::table.filter(
                registrations::created_at
                    .lt(dead)
                    .and(registrations::user_name.ne_all(linked)),
            );
            query!(connection, |db| diesel::delete(abandoned).execute(db))?;
            query!(connection, |db| diesel::delete(
                leases::table.filter(leases::expires_at.lt(signed(now())))
            )
            .execute(db))?;
            query!(connection, |db| diesel::delete(old).execute(db))
        })
    }
}

impl Transaction<'_> {
    /// [`Store::advance_cursor`], together with whatever this transaction does about the entries.
    pub fn advance_cursor(&mut self, name: &str, from: u64, to: u64) -> Result<bool, StoreError> {
        advance(self.rows()?, name, from, to)
    }
}
