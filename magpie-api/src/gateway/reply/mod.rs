//! From a backend's reply to the caller's: streamed, or read whole and filtered.

mod caching;
mod compression;
mod gzip;
mod impatient;
mod link_headers;
mod relay;
mod relinked;
mod sandbox;
mod whole;

pub(super) use self::caching::forbid_keeping;
pub(super) use self::relay::{relay, response};
pub(super) use self::whole::{peek, read_plain};
