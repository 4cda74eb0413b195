//! The one place where the store reads the time of day.

use std::time::{SystemTime, UNIX_EPOCH};

/// The Unix time in seconds, as every record counts it.
pub fn now() -> u64 {
    SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .map_or(0, |elapsed| elapsed.as_secs())
}
