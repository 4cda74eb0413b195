//! Why credentials did not get a caller in, and what the caller is told.

use actix_http::StatusCode;
use magpie_store::StoreError;

use crate::http::ApiError;

const PASSWORD_LIMIT: &str = "The limit is 20 failed passwords in 5 minutes for one account from \
     one address, and 100 for all accounts together";

/// Credentials that were for us, and that did not get the caller in.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Rejected {
    Wrong,
    /// The caller is locked out, of this account or of all, for so many seconds.
    TooManyFailures(u64),
    /// The credentials could not be checked.
    Unavailable,
}

impl From<StoreError> for Rejected {
    fn from(error: StoreError) -> Self {
        tracing::error!("credentials cannot be checked: {error}");
        Self::Unavailable
    }
}

impl From<Rejected> for ApiError {
    fn from(rejected: Rejected) -> Self {
        match rejected {
            Rejected::Wrong => Self::new(
                StatusCode::UNAUTHORIZED,
                "The user name or the password is wrong",
            ),
            Rejected::TooManyFailures(seconds) => {
                Self::new(StatusCode::TOO_MANY_REQUESTS, PASSWORD_LIMIT).retrying_after(seconds)
            }
            Rejected::Unavailable => {
                let detail = "The credentials cannot be checked just now";
                Self::new(StatusCode::SERVICE_UNAVAILABLE, detail).retrying_after(1)
            }
        }
    }
}
