//! How much mail callers can cause.

use std::net::IpAddr;

use crate::rate_limit::RateLimit;

const HOUR: u64 = 3600;
const MOST_TO_RECIPIENT: usize = 5;
const MOST_FOR_CALLER: usize = 20;

/// The limits on mail to an address that a caller chose, which could otherwise flood a stranger.
pub(crate) struct MailLimits {
    by_recipient: RateLimit<String>,
    by_caller: RateLimit<IpAddr>,
}

impl MailLimits {
    pub(crate) fn new() -> Self {
        Self {
            by_recipient: RateLimit::new(MOST_TO_RECIPIENT, HOUR),
            by_caller: RateLimit::new(MOST_FOR_CALLER, HOUR),
        }
    }

    /// Counts one mail, unless either limit is reached.
    pub(crate) fn count(&self, caller: IpAddr, recipient: &str) -> Result<(), TooMuchMail> {
        let now = magpie_store::now();
        let too_much = |retry_after| TooMuchMail { retry_after };
        self.by_caller.count(caller, now).map_err(too_much)?;
        self.by_recipient
            .count(recipient.to_lowercase(), now)
            .map_err(too_much)
    }
}

/// One of the limits is reached.
#[derive(Debug, thiserror::Error)]
#[error(
    "the limit is {MOST_TO_RECIPIENT} mails an hour to one recipient, \
     and {MOST_FOR_CALLER} for one caller"
)]
pub(crate) struct TooMuchMail {
    /// The seconds to wait.
    pub(crate) retry_after: u64,
}
