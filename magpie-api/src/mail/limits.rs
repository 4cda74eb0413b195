//! How much mail callers can cause.

use std::net::IpAddr;

use crate::rate_limit::RateLimit;

const HOUR: u64 = 3600;

/// The limits on mail to an address that a caller chose, which could otherwise flood a stranger.
pub(crate) struct MailLimits {
    pub(crate) by_recipient: RateLimit<String>,
    pub(crate) by_caller: RateLimit<IpAddr>,
}

impl MailLimits {
    pub(crate) fn new() -> Self {
        Self {
            by_recipient: RateLimit::new(5, HOUR),
            by_caller: RateLimit::new(20, HOUR),
        }
    }
}
