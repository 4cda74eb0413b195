//! From a backend's reply to the caller's: streamed, or read whole and filtered.

mod caching;
mod compression;
mod impatient;
mod relay;
mod sandbox;
mod whole;

pub(super) use self::relay::relay;
