//! The policy in the database: read whole into a [`Snapshot`], and written change by change.

mod calendar;
pub(crate) mod inventories;
mod load;
mod offices;
mod persist;
mod rows;
mod snapshot;
mod state;

pub(crate) use self::calendar::CALENDAR;
pub use self::calendar::announce_dates;
pub(crate) use self::load::load;
pub(crate) use self::persist::persist;
pub use self::snapshot::{Snapshot, history_of};
pub(crate) use self::state::{State, highest, persist_state, reserve_ids};
