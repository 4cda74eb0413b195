//! The `Authorization` headers that have passed their slow check.
//!
//! A header is remembered by its keyed hash, and only with whom it stands for. Whether they may
//! still come in is asked of the policy each time, so a revocation holds at once.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use magpie_core::Policy;
use magpie_store::program::random_secret;
use magpie_store::{StoreError, now};
use parking_lot::{MappedRwLockReadGuard, Mutex, RwLock, RwLockReadGuard};
use sha2::{Digest as _, Sha256};

use super::authorization::Authorization;
use super::caller::Caller;
use crate::http::Network;

/// At this many proofs, all are forgotten, so that their memory is bounded.
const MOST_PROOFS: usize = 50_000;

pub(super) type Digest = [u8; 32];
type Turn = tokio::sync::Mutex<()>;

pub(super) struct Proofs {
    salted: Sha256,
    known: RwLock<HashMap<Digest, Proof>>,
    checking: Mutex<HashMap<Digest, Weak<Turn>>>,
}

/// Whom a header was found to stand for.
pub(super) struct Proof {
    pub(super) caller: Caller,
    /// The name that a password came with, which a rename voids.
    pub(super) login: Option<String>,
    /// The Unix time at which the header must be checked afresh.
    pub(super) until: Option<u64>,
}

impl Proofs {
    pub(super) fn new() -> Result<Self, StoreError> {
        Ok(Self {
            salted: Sha256::new_with_prefix(random_secret()?.expose()),
            known: RwLock::default(),
            checking: Mutex::default(),
        })
    }

    /// The key of a header. It covers the provider, since the same text may be two people's
    /// tokens at two providers. For Basic it covers the caller's network, so that one which is
    /// locked out cannot try its guesses against what others have proved. And it covers the
    /// database's history, since an id may be two people's before and after a failover.
    pub(super) fn digest(
        &self,
        authorization: &Authorization<'_>,
        history: u64,
        network: impl FnOnce() -> Network,
    ) -> Digest {
        let mut hasher = self.salted.clone();
        hasher.update(history.to_le_bytes());
        // This byte keeps the two forms apart.
        hasher.update([u8::from(authorization.is_basic())]);
        if authorization.is_basic() {
            hasher.update(network().octets());
        }
        hasher.update(authorization.header);
        hasher.update([0]);
        hasher.update(authorization.provider.as_deref().unwrap_or_default());
        hasher.finalize().into()
    }

    pub(super) fn get(&self, digest: &Digest) -> Option<MappedRwLockReadGuard<'_, Proof>> {
        RwLockReadGuard::try_map(self.known.read(), |known| known.get(digest)).ok()
    }

    pub(super) fn remember(&self, digest: Digest, proof: Proof) {
        let mut known = self.known.write();
        if known.len() >= MOST_PROOFS {
            known.clear();
        }
        known.insert(digest, proof);
    }

    /// The lock by which requests that bring the same header at once wait for the first one's
    /// check.
    pub(super) fn turn(&self, digest: Digest) -> Arc<Turn> {
        let mut checking = self.checking.lock();
        checking.retain(|_, turn| turn.strong_count() > 0);
        let turn = checking
            .get(&digest)
            .and_then(Weak::upgrade)
            .unwrap_or_default();
        checking.insert(digest, Arc::downgrade(&turn));
        turn
    }
}

impl Proof {
    /// Whether nothing has voided the proof: a revocation, a rename, or its own age.
    pub(super) fn holds(&self, policy: &Policy) -> bool {
        let standing = self.caller.standing(policy);
        let Some(user) = standing.and_then(|principal| principal.user()) else {
            return false;
        };
        let is_same_login = self.login.as_ref().is_none_or(|login| {
            login.eq_ignore_ascii_case(&user.name) || login.eq_ignore_ascii_case(&user.email)
        });
        is_same_login && self.until.is_none_or(|until| now() < until)
    }
}
