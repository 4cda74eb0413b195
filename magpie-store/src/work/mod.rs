//! What background jobs keep in the database. None of it is part of the policy.

mod discoveries;
mod leases;
mod memos;
mod outbox;

pub use self::discoveries::Discovery;
pub use self::outbox::{Parcel, QueueDepth};
