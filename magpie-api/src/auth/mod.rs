//! Who is calling. The REST API, the pages and every route of the gateway ask here.

mod authorization;
mod caller;
pub(crate) mod outside;
mod passwords;
mod session;

use std::error::Error;
use std::sync::Arc;

use actix_http::RequestHead;
use actix_http::StatusCode;
use actix_http::header::AUTHORIZATION;
use magpie_runtime::Settings;
use magpie_services::SiteFile;
use magpie_store::{StoreError, now};
use tokio::sync::Semaphore;

use self::authorization::Proofs;
pub(crate) use self::caller::Caller;
use self::outside::Providers;
pub(crate) use self::passwords::PasswordLimit;
pub(crate) use self::session::{Sessions, cookie_pairs, cookies};
use crate::config::Config;
use crate::http::ApiError;
use crate::live_policy::LivePolicy;

/// Everything that checks credentials.
pub(crate) struct Authenticator {
    config: Arc<Config>,
    policy: LivePolicy,
    proofs: Proofs,
    pub(crate) sessions: Sessions,
    pub(crate) password_limit: PasswordLimit,
    pub(crate) providers: Providers,
    /// A turn to hash a password. Each takes a core and 19 MiB, so half the cores are left for
    /// everything else.
    pub(crate) hashing: Arc<Semaphore>,
}

impl Authenticator {
    pub(crate) fn new(
        config: Arc<Config>,
        policy: LivePolicy,
        settings: &Settings,
        file: &SiteFile,
    ) -> Result<Self, Box<dyn Error>> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Ok(Self {
            sessions: Sessions::new(settings, &config)?,
            proofs: Proofs::new()?,
            password_limit: PasswordLimit::new(),
            providers: Providers::new(settings, file)?,
            hashing: Arc::new(Semaphore::new((cores / 2).clamp(1, 8))),
            config,
            policy,
        })
    }
}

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
            Rejected::Wrong => Self::new(
                StatusCode::UNAUTHORIZED,
                "The user name or the password is wrong",
            ),
            Rejected::TooManyFailures(seconds) => Self {
                retry_after: Some(seconds),
                ..Self::new(StatusCode::TOO_MANY_REQUESTS, passwords::LIMIT)
            },
            Rejected::Unavailable => Self {
                retry_after: Some(1),
                ..Self::new(
                    StatusCode::SERVICE_UNAVAILABLE,
                    "The credentials cannot be checked just now",
                )
            },
        }
    }
}

/// A valid cookie wins, and `Authorization` is then the backend's. Wrong credentials are never taken for none.
pub(crate) async fn identify(
    auth: &Arc<Authenticator>,
    head: &RequestHead,
) -> Result<Caller, Rejected> {
    let mut is_from_the_future = false;
    let session = |is_from_the_future: &mut bool| {
        auth.sessions.tickets(&head.headers, now).find(|ticket| {
            auth.policy.store.with_snapshot(|snapshot| {
                *is_from_the_future |= ticket.user >= snapshot.policy().next_ids().user;
                ticket.principal(snapshot.policy()).is_some()
            })
        })
    };
    let mut ticket = session(&mut is_from_the_future);
    if ticket.is_none() && is_from_the_future && auth.policy.has_database() {
        // Another node has only just created this user.
        let store = auth.policy.store.clone();
        _ = tokio::task::spawn_blocking(move || store.refresh()).await;
        ticket = session(&mut is_from_the_future);
    }
    if let Some(ticket) = ticket {
        return Ok(Caller::Session(ticket));
    }
    match head.headers.get_all(AUTHORIZATION).as_slice() {
        [] => Ok(Caller::Anonymous),
        [value] => authorization::check(auth, head, value.as_bytes()).await,
        _ => Err(Rejected::Wrong),
    }
}
