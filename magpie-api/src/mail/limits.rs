//! How much mail callers can cause, and how many addresses they can try.

use magpie_store::now;

use crate::http::Network;
use crate::rate_limit::RateLimit;

const HOUR: u64 = 3600;
const MOST_TO_RECIPIENT: usize = 5;
const MOST_FOR_CALLER: usize = 20;
const MOST_CLAIMS: usize = 30;

/// The limits on addresses that a caller chose. Without them, a caller could flood a stranger with
/// mail, or go through a list to find who has an account.
pub(crate) struct MailLimits {
    by_recipient: RateLimit<String>,
    by_caller: RateLimit<Network>,
    claims: RateLimit<Network>,
}

impl MailLimits {
    pub(crate) fn new() -> Self {
        Self {
            by_recipient: RateLimit::new(MOST_TO_RECIPIENT, HOUR),
            by_caller: RateLimit::new(MOST_FOR_CALLER, HOUR),
            claims: RateLimit::new(MOST_CLAIMS, HOUR),
        }
    }

    /// Counts one mail, unless either limit is reached.
    pub(crate) fn count(&self, caller: Network, recipient: &str) -> Result<(), MailLimit> {
        let now = now();
        self.by_caller.count(caller, now).map_err(MailLimit::Mail)?;
        self.by_recipient
            .count(recipient.to_lowercase(), now)
            .map_err(MailLimit::Mail)
    }

    /// Counts one attempt to give an address to an account, unless the limit is reached.
    pub(crate) fn count_claim(&self, caller: Network) -> Result<(), MailLimit> {
        self.claims.count(caller, now()).map_err(MailLimit::Claims)
    }
}

/// The limit that is reached, with the seconds to wait.
#[derive(Debug, thiserror::Error)]
pub(crate) enum MailLimit {
    #[error(
        "the limit is {MOST_TO_RECIPIENT} mails an hour to one recipient, \
         and {MOST_FOR_CALLER} for one caller"
    )]
    Mail(u64),
    #[error("the limit is {MOST_CLAIMS} applications or changes of address an hour for one caller")]
    Claims(u64),
}

impl MailLimit {
    pub(crate) fn retry_after(&self) -> u64 {
        let (Self::Mail(seconds) | Self::Claims(seconds)) = self;
        *seconds
    }
}
