//! The policy in the database: read whole into a [`Snapshot`], and written change by change.

mod load;
mod persist;
mod rows;
mod snapshot;

pub(crate) use self::load::load;
pub(crate) use self::persist::{persist, persist_state};
pub use self::snapshot::Snapshot;
