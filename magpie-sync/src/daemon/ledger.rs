//! The links to outputs that we made, and the folders that hold them. Once its output is gone,
//! nothing else tells such a link from a user's own file.

use magpie_core::UserId;
use magpie_store::{Actor, StoreError};

use super::Outcome;
use super::folder::Opened;
use super::state::{ACTOR, BATCH, Daemon};

/// How the names of the memos' scopes start. A user's id follows, or `public`.
pub(super) const SCOPE_PREFIX: &str = "links ";

/// The record of what was made for one user, or for the public.
pub(super) struct Ledger<'a> {
    daemon: &'a Daemon,
    scope: String,
}

impl<'a> Ledger<'a> {
    /// A user's ledger, or with `None` the public's.
    pub(super) fn new(daemon: &'a Daemon, user: Option<UserId>) -> Self {
        let scope = match user {
            Some(user) => format!("{SCOPE_PREFIX}{user}"),
            None => format!("{SCOPE_PREFIX}public"),
        };
        Self { daemon, scope }
    }

    pub(super) fn has(&self, name: &str, entry: &Opened) -> Outcome<bool> {
        let memo = self
            .daemon
            .store
            .memo::<bool>(&self.scope, &key(name, entry))?;
        Ok(memo.is_some())
    }

    pub(super) fn note(&self, name: &str, entry: &Opened) -> Outcome {
        if self.daemon.is_dry || self.has(name, entry)? {
            return Ok(());
        }
        self.daemon
            .remember(&self.scope, &key(name, entry), Some(&true))
    }

    pub(super) fn forget(&self, name: &str, entry: &Opened) -> Outcome {
        self.daemon
            .remember(&self.scope, &key(name, entry), None::<&bool>)
    }

    /// Whether we have linked this file, under any name.
    pub(super) fn has_linked(&self, output: &Opened) -> Outcome<bool> {
        let start = key("", output);
        let memos = self.daemon.store.memos::<bool>(&self.scope)?;
        Ok(memos.keys().any(|key| key.starts_with(&start)))
    }

    pub(super) fn forget_all(&self) -> Outcome {
        if self.daemon.is_dry {
            return Ok(());
        }
        let keys = Vec::from_iter(self.daemon.store.memos::<bool>(&self.scope)?.into_keys());
        for batch in keys.chunks(BATCH) {
            self.daemon.store.write(&Actor::new(ACTOR), |transaction| {
                for key in batch {
                    transaction.set_memo(&self.scope, key, None::<&bool>)?;
                }
                Ok::<_, StoreError>(())
            })?;
            self.daemon.give_way(batch.len());
        }
        Ok(())
    }
}

/// The origin is part of the key, so that a user's file which takes a link's name is not ours.
fn key(name: &str, entry: &Opened) -> String {
    format!("{} {name}", entry.origin())
}
