//! The limit on failed passwords, for sign-in and Basic alike.

use std::net::{IpAddr, Ipv6Addr};

use magpie_core::{Policy, Secret, UserId};
use magpie_store::{Store, Verified, now};

use super::rejected::Rejected;
use crate::rate_limit::RateLimit;

const MOST_FAILURES: usize = 20;
const WINDOW_SECONDS: u64 = 300;
/// How much of an unknown login is kept, so that long ones cannot fill the memory.
const MOST_LOGIN_CHARACTERS: usize = 128;

/// Counts the failed passwords of each account, from each network.
pub(crate) struct PasswordLimit(RateLimit<Key>);

#[derive(Clone, PartialEq, Eq, Hash)]
struct Key {
    account: Account,
    network: IpAddr,
}

/// An unknown login is counted like a known one, so that the limit does not tell them apart.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Account {
    Known(UserId),
    Unknown(String),
}

/// An attempt counts as failed from its start, so that many at once cannot outrun the limit.
pub(crate) struct Attempt {
    key: Key,
    login: String,
}

impl PasswordLimit {
    pub(crate) fn new() -> Self {
        Self(RateLimit::new(MOST_FAILURES, WINDOW_SECONDS))
    }

    /// Counts an attempt, unless the account is locked out for that address.
    pub(crate) fn begin(
        &self,
        policy: &Policy,
        login: &str,
        address: IpAddr,
    ) -> Result<Attempt, Rejected> {
        let account = match policy.user_by_login(login) {
            Some(user) => Account::Known(user.id),
            None => {
                let lower_case = login.to_lowercase();
                Account::Unknown(lower_case.chars().take(MOST_LOGIN_CHARACTERS).collect())
            }
        };
        let key = Key {
            account,
            network: network(address),
        };
        self.0
            .count(key.clone(), now())
            .map_err(Rejected::TooManyFailures)?;
        Ok(Attempt {
            key,
            login: login.to_owned(),
        })
    }

    /// Checks the password, and takes the attempt back unless it was wrong. This hashes, so the
    /// caller must hold a turn of [`hashing`](super::Authenticator::hashing).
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

    /// A remembered password is refused during a lock-out too, or guessing could go on at full
    /// speed.
    pub(super) fn check(
        &self,
        user: UserId,
        address: impl FnOnce() -> IpAddr,
    ) -> Result<(), Rejected> {
        let key = || Key {
            account: Account::Known(user),
            network: network(address()),
        };
        self.0.check(key, now).map_err(Rejected::TooManyFailures)
    }
}

/// One machine usually has a whole /64 of IPv6 addresses.
fn network(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        other => other,
    }
}
