//! What background jobs keep in the database. None of it is part of the policy.

mod discoveries;
mod inventory_attempts;
mod leases;
mod memos;
mod outbox;

pub(crate) use self::discoveries::ParsedTrees;
pub use self::discoveries::{Discovery, discovery_errors, shared_discovery};
pub use self::inventory_attempts::{InventoryAttempt, inventory_attempts, note_inventory_attempt};
pub use self::outbox::{Parcel, QueueDepth};
