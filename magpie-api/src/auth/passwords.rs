//! The limits on failed passwords, for sign-in and Basic alike.

use magpie_core::{Policy, Secret, UserId, fold_name};
use magpie_store::program::FailureLog;
use magpie_store::{Store, StoreError, Verified, now};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::rejected::Rejected;
use super::session::Sessions;
use crate::http::Network;
use crate::rate_limit::{Key, RateLimit};

const MOST_FOR_ACCOUNT: usize = 20;
const MOST_FOR_NETWORK: usize = 100;
/// How many other passwords a locked-out network may send for an account before the remembered one
/// is refused too.
const MOST_WHILE_LOCKED_OUT: usize = 3;
const WINDOW_SECONDS: u64 = 300;

/// Counts the failed passwords from each network: for each account, and for all together.
pub(crate) struct PasswordLimit {
    by_account: RateLimit<Target>,
    by_network: RateLimit<Network>,
    /// The passwords that were refused unchecked, because their network was locked out. Each still
    /// told its sender that it is not the remembered one.
    while_locked_out: RateLimit<Target>,
    /// Keyed by the site's secret, so that every node gives a login the same digest.
    login_hasher: Sha256,
    /// Where failures are shared with other nodes, if there can be any.
    log: Option<FailureLog>,
}

/// An account, as tried from one network.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Target {
    account: Account,
    network: Network,
}

impl Key for Target {}

/// An unknown login is counted like a known one, so that the limit does not tell them apart.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Account {
    Known(UserId),
    /// A digest of the login, which may be a password that was typed in the wrong place.
    Unknown(u64),
}

/// An attempt counts against its account from its start, so that many at once cannot outrun the
/// limit.
pub(crate) struct Attempt {
    target: Target,
    login: String,
    /// Whether the password was first compared with the remembered ones.
    is_basic: bool,
}

impl PasswordLimit {
    pub(super) fn new(sessions: &Sessions, is_shared: bool) -> Result<Self, StoreError> {
        let log = is_shared.then(|| FailureLog::new(WINDOW_SECONDS));
        Ok(Self {
            by_account: RateLimit::new(MOST_FOR_ACCOUNT, WINDOW_SECONDS),
            by_network: RateLimit::new(MOST_FOR_NETWORK, WINDOW_SECONDS),
            while_locked_out: RateLimit::new(MOST_WHILE_LOCKED_OUT, WINDOW_SECONDS),
            login_hasher: Sha256::new_with_prefix(sessions.signature("login", "")),
            log: log.transpose()?,
        })
    }

    /// Counts an attempt to sign in, unless the network is locked out.
    pub(crate) fn begin(
        &self,
        policy: &Policy,
        login: &str,
        network: Network,
    ) -> Result<Attempt, Rejected> {
        self.admit(self.attempt(policy, login, network))
    }

    /// As [`Self::begin`], for Basic credentials that were not among the remembered ones.
    pub(super) fn begin_basic(
        &self,
        policy: &Policy,
        login: &str,
        network: Network,
    ) -> Result<Attempt, Rejected> {
        self.admit(Attempt {
            is_basic: true,
            ..self.attempt(policy, login, network)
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
        let target = attempt.target;
        // The network is charged only once the attempt has its turn, or a crowd with the right
        // passwords would lock itself out while it waits.
        if let Err(seconds) = self.by_network.count(target.network, now()) {
            self.by_account.forgive(&target);
            return Err(self.refuse_unchecked(&attempt, seconds));
        }
        let outcome = store.verify_password(&attempt.login, password);
        if !matches!(outcome, Ok(None)) {
            self.by_account.forgive(&target);
            self.by_network.forgive(&target.network);
        } else if let Some(log) = &self.log {
            log.note(&target, now())?;
        }
        outcome?.ok_or(Rejected::Wrong)
    }

    /// Whether a password that this network has proved before may be used. A lock-out of the whole
    /// network spares it, since many people may share an address. It is refused once the account
    /// itself is being tried, or guessing could go on at full speed.
    pub(super) fn check_remembered(&self, user: UserId, network: Network) -> Result<(), Rejected> {
        let target = Target {
            account: Account::Known(user),
            network,
        };
        self.by_account
            .check(&target, now)
            .and_then(|()| self.while_locked_out.check(&target, now))
            .map_err(Rejected::TooManyFailures)
    }

    /// Tells the other nodes of this one's failures, and counts theirs.
    pub(crate) fn share(&self, store: &Store) -> Result<(), StoreError> {
        let Some(log) = &self.log else {
            return Ok(());
        };
        log.exchange(store, now(), |target: Target, time| {
            self.by_account.add(target, time);
            self.by_network.add(target.network, time);
        })
    }

    fn attempt(&self, policy: &Policy, login: &str, network: Network) -> Attempt {
        let account = match policy.user_by_login(login) {
            Some(user) => Account::Known(user.id),
            None => {
                let hasher = self.login_hasher.clone();
                let digest = hasher.chain_update(fold_name(login).as_bytes()).finalize();
                let start = digest.first_chunk().copied().unwrap_or_default();
                Account::Unknown(u64::from_be_bytes(start))
            }
        };
        Attempt {
            target: Target { account, network },
            login: login.to_owned(),
            is_basic: false,
        }
    }

    fn admit(&self, attempt: Attempt) -> Result<Attempt, Rejected> {
        if let Err(seconds) = self.by_network.check(&attempt.target.network, now) {
            return Err(self.refuse_unchecked(&attempt, seconds));
        }
        self.by_account
            .count(attempt.target, now())
            .map_err(Rejected::TooManyFailures)?;
        Ok(attempt)
    }

    /// The refusal of an attempt whose network is locked out for so many seconds.
    fn refuse_unchecked(&self, attempt: &Attempt, seconds: u64) -> Rejected {
        // Unknown logins have no remembered password, and a flood of them would push out the rest.
        if attempt.is_basic && matches!(attempt.target.account, Account::Known(_)) {
            self.while_locked_out.add(attempt.target, now());
        }
        Rejected::TooManyFailures(seconds)
    }
}
