//! How much mail callers can cause.

use std::net::IpAddr;

use actix_http::StatusCode;

use crate::http::{ApiError, ApiResult};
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
    pub(crate) fn count(&self, caller: IpAddr, recipient: &str) -> ApiResult<()> {
        let now = magpie_store::now();
        self.by_caller.count(caller, now).map_err(too_many)?;
        self.by_recipient
            .count(recipient.to_lowercase(), now)
            .map_err(too_many)
    }
}

fn too_many(seconds_to_wait: u64) -> ApiError {
    let detail = format!(
        "The limit is {MOST_TO_RECIPIENT} mails an hour to one recipient, \
         and {MOST_FOR_CALLER} for one caller"
    );
    ApiError::new(StatusCode::TOO_MANY_REQUESTS, detail).retrying_after(seconds_to_wait)
}
