//! Deleting the entries that every reader has passed, and other rows that have had their time.

use diesel::dsl::min;
use diesel::prelude::*;

use crate::database::schema::{change_log, cursors, leases, links, registrations};
use crate::database::{Connection, execute, query, signed};
use crate::{Actor, Store, StoreError, now};

/// For how many seconds an expired link still answers "expired", and an unconfirmed registration
/// still holds its name.
const GRACE: u64 = 7 * 86400;

impl Store {
    /// Deletes the entries written before the Unix time `before` that every cursor has passed, and
    /// returns their number. Dead links, leases, registrations and requests go too.
    #[doc(hidden)]
    pub fn prune(&self, before: u64) -> Result<usize, StoreError> {
        let lifetime = self.0.options.link_lifetime.saturating_add(GRACE);
        let dead_before = signed(now().saturating_sub(lifetime));
        self.write(&Actor::new("pruning"), |transaction| {
            let connection = transaction.rows()?;
            prune_links(connection, dead_before)?;
            prune_registrations(connection, dead_before)?;
            prune_leases(connection)?;
            crate::access_requests::prune(connection)?;
            prune_log(connection, signed(before))
        })
    }
}

/// Spares the links that stand for something pending: an invitation to a group with terms, or a
/// registration that waits for an administrator.
fn prune_links(connection: &mut Connection, before: i64) -> Result<usize, StoreError> {
    let dead = links::table
        .filter(links::group_id.is_null())
        .filter(links::purpose.ne_all(["approve", "decline"]))
        .filter(links::created_at.lt(before));
    execute!(connection, diesel::delete(dead))
}

/// Deletes the old registrations that no link can complete any more.
fn prune_registrations(connection: &mut Connection, before: i64) -> Result<usize, StoreError> {
    let linked = links::table
        .filter(links::registration.is_not_null())
        .select(links::registration.assume_not_null());
    let abandoned = registrations::table
        .filter(registrations::created_at.lt(before))
        .filter(registrations::user_name.ne_all(linked));
    execute!(connection, diesel::delete(abandoned))
}

fn prune_leases(connection: &mut Connection) -> Result<usize, StoreError> {
    let expired = leases::table.filter(leases::expires_at.lt(signed(now())));
    execute!(connection, diesel::delete(expired))
}

fn prune_log(connection: &mut Connection, before: i64) -> Result<usize, StoreError> {
    let slowest = cursors::table.select(min(cursors::revision));
    let slowest: Option<i64> = query!(connection, |db| slowest.first(db))?;
    let last_read = slowest.unwrap_or(i64::MAX);

    // Clocks differ between nodes, so the cut is made at one revision, which leaves no hole.
    let first_recent = change_log::table
        .filter(change_log::logged_at.ge(before))
        .select(min(change_log::revision));
    let first_recent: Option<i64> = query!(connection, |db| first_recent.first(db))?;
    let last_old = first_recent.map_or(i64::MAX, |revision| revision - 1);

    let old = change_log::table.filter(change_log::revision.le(last_old.min(last_read)));
    execute!(connection, diesel::delete(old))
}
