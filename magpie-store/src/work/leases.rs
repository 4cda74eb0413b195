//! Jobs that only one process may do at a time, and things that may happen only once.

use diesel::prelude::*;

use crate::database::schema::leases;
use crate::database::{query, signed};
use crate::{Store, StoreError, now};

#[doc(hidden)]
impl Store {
    /// Takes or renews the lease of that name for so many seconds. Returns false if another holder has it. The nodes'
    /// clocks must agree to well within that time.
    pub fn lease(&self, name: &str, holder: &str, seconds: u64) -> Result<bool, StoreError> {
        let (mut connection, now) = (self.connection()?, signed(now()));
        let values = (
            leases::holder.eq(holder),
            leases::expires_at.eq(now.saturating_add(signed(seconds))),
        );
        let free = leases::table
            .find(name)
            .filter(leases::holder.eq(holder).or(leases::expires_at.lt(now)));
        if query!(connection, |db| diesel::update(free)
            .set(values)
            .execute(db))?
            == 1
        {
            return Ok(true);
        }
        let first = (leases::name.eq(name), values);
        Ok(query!(connection, |db| diesel::insert_into(leases::table)
            .values(first)
            .on_conflict_do_nothing()
            .execute(db))?
            == 1)
    }

    /// Gives a lease up early.
    pub fn release(&self, name: &str, holder: &str) -> Result<(), StoreError> {
        let held = leases::table.find(name).filter(leases::holder.eq(holder));
        query!(self.connection()?, |db| diesel::delete(held).execute(db)).map(drop)
    }
}
