//! The limit on failed passwords, for sign-in and Basic alike.

use std::net::{IpAddr, Ipv6Addr};

use magpie_core::{Policy, Secret, UserId};
use magpie_store::{Store, Verified, now};

use super::Rejected;
use crate::rate_limit::RateLimit;

pub(super) const LIMIT: &str =
    "The limit is 20 failed passwords in 5 minutes, for one account from one address";

/// An unknown name is counted like a known one, so that the limit does not tell them apart.
type Key = (Result<UserId, String>, IpAddr);

pub(crate) struct PasswordLimit(RateLimit<Key>);

/// An attempt counts as failed from its start, so that many at once cannot outrun the limit.
pub(crate) struct Attempt {
    key: Key,
    login: String,
}

/// One machine usually has a whole /64 of IPv6 addresses.
fn network(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        other => other,
    }
}

impl PasswordLimit {
    pub(crate) fn new() -> Self {
        Self(RateLimit::new(20, 300))
    }

    pub(crate) fn begin(
        &self,
        policy: &Policy,
        login: &str,
        address: IpAddr,
    ) -> Result<Attempt, Rejected> {
        let account = policy
            .user_by_login(login)
            .map(|user| user.id)
            .ok_or_else(|| login.to_lowercase().chars().take(128).collect());
        let key = (account, network(address));
        self.0
            .count(key.clone(), now())
            .map_err(Rejected::TooManyFailures)?;
        Ok(Attempt {
            key,
            login: login.to_owned(),
        })
    }

    /// It hashes, so it needs a turn of [`hashing`](super::Authenticator::hashing).
    pub(crate) fn finish(
        &self,
        attempt: Attempt,
        store: &Store,
        password: &Secret,
    ) -> Result<Verified, Rejected> {
        let outcome = store.verify_password(&attempt.login, password);
        if !matches!(outcome, Ok(None)) {
            self.0.forgive(&attempt.key);
        }
        outcome?.ok_or(Rejected::Wrong)
    }

    /// A remembered password is refused during a lock-out too, or guessing could go on at full speed.
    pub(super) fn check(
        &self,
        user: UserId,
        address: impl FnOnce() -> IpAddr,
    ) -> Result<(), Rejected> {
        self.0
            .check(|| (Ok(user), network(address())), now)
            .map_err(Rejected::TooManyFailures)
    }
}
