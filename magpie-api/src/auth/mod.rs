//! Who is calling. The REST API, the pages and every route of the gateway ask here.

mod authorization;
mod caller;
mod passwords;
mod session;

use std::sync::Arc;

use actix_http::RequestHead;
use actix_http::header::AUTHORIZATION;
use magpie_store::{StoreError, now};

pub(crate) use self::authorization::Proofs;
pub(crate) use self::caller::Caller;
pub(crate) use self::passwords::PasswordLimit;
pub(crate) use self::session::{Sessions, cookie_pairs, cookies};
use crate::app::App;
use crate::http::ApiError;

/// Credentials that were for us, and that did not get the caller in.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Rejected {
    Wrong,
    /// The seconds to wait.
    TooManyFailures(u64),
    /// They could not be checked.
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
            Rejected::Wrong => Self::new(401, "The user name or the password is wrong"),
            Rejected::TooManyFailures(seconds) => Self {
                retry_after: Some(seconds),
                ..Self::new(429, passwords::LIMIT)
            },
            Rejected::Unavailable => Self {
                retry_after: Some(1),
                ..Self::new(503, "The credentials cannot be checked just now")
            },
        }
    }
}

/// A valid cookie wins, and `Authorization` is then the backend's. Wrong credentials are never taken for none.
pub(crate) async fn identify(app: &Arc<App>, head: &RequestHead) -> Result<Caller, Rejected> {
    let mut is_from_the_future = false;
    let session = |is_from_the_future: &mut bool| {
        app.sessions.tickets(&head.headers, now).find(|ticket| {
            app.store.with_snapshot(|snapshot| {
                *is_from_the_future |= ticket.user >= snapshot.policy().next_ids().user;
                ticket.principal(snapshot.policy()).is_some()
            })
        })
    };
    let mut ticket = session(&mut is_from_the_future);
    if ticket.is_none() && is_from_the_future && app.has_database() {
        // Another node has only just created this user.
        let store = app.store.clone();
        _ = tokio::task::spawn_blocking(move || store.refresh()).await;
        ticket = session(&mut is_from_the_future);
    }
    if let Some(ticket) = ticket {
        return Ok(Caller::Session(ticket));
    }
    match head.headers.get_all(AUTHORIZATION).as_slice() {
        [] => Ok(Caller::Anonymous),
        [value] => authorization::check(app, head, value.as_bytes()).await,
        _ => Err(Rejected::Wrong),
    }
}
