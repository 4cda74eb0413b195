//! Jobs that only one process may do at a time, and things that may happen only once.

use diesel::prelude::*;

use crate::database::schema::leases;
use crate::database::{execute, signed};
use crate::{Store, StoreError, now};

#[derive(Insertable, AsChangeset)]
#[diesel(table_name = leases, primary_key(name))]
struct LeaseRow<'a> {
    name: &'a str,
    holder: &'a str,
    expires_at: i64,
}

#[doc(hidden)]
impl Store {
    /// Takes or renews the lease of that name for so many seconds. Returns false if another holder
    /// has it. The nodes' clocks must agree to well within that time.
    pub fn lease(&self, name: &str, holder: &str, seconds: u64) -> Result<bool, StoreError> {
        let mut connection = self.connection()?;
        let now = signed(now());
        let row = LeaseRow {
            name,
            holder,
            expires_at: now.saturating_add(signed(seconds)),
        };
        let ours_or_expired = leases::table
            .find(name)
            .filter(leases::holder.eq(holder).or(leases::expires_at.lt(now)));
        if execute!(connection, diesel::update(ours_or_expired).set(&row))? == 1 {
            return Ok(true);
        }
        // Either another holder has the lease, and nothing is inserted, or there is no row yet.
        let insert = diesel::insert_into(leases::table).values(&row);
        Ok(execute!(connection, insert.on_conflict_do_nothing())? == 1)
    }

    /// Gives a lease up early.
    pub fn release(&self, name: &str, holder: &str) -> Result<(), StoreError> {
        let held = leases::table.find(name).filter(leases::holder.eq(holder));
        execute!(self.connection()?, diesel::delete(held))?;
        Ok(())
    }
}
