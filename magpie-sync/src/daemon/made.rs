//! The links to outputs that we made, and the folders that hold them. Once its output is gone, nothing else tells such
//! a link from a user's own file.

use magpie_core::UserId;
use magpie_store::Actor;

use super::folder::Opened;
use super::{ACTOR, Daemon, Outcome};

/// How the names of the scopes start. A user's id follows, or `public`.
pub(super) const PREFIX: &str = "links ";

pub(super) struct Made<'a> {
    daemon: &'a Daemon,
    scope: String,
}

fn key(name: &str, entry: &Opened) -> String {
    format!("{} {name}", entry.origin())
}

impl<'a> Made<'a> {
    /// What was made for a user, or else for the public.
    pub(super) fn new(daemon: &'a Daemon, user: Option<UserId>) -> Self {
        Self {
            daemon,
            scope: user.map_or_else(|| format!("{PREFIX}public"), |id| format!("{PREFIX}{id}")),
        }
    }

    pub(super) fn has(&self, name: &str, entry: &Opened) -> Outcome<bool> {
        Ok(self
            .daemon
            .store
            .memo::<bool>(&self.scope, &key(name, entry))?
            .is_some())
    }

    pub(super) fn note(&self, name: &str, entry: &Opened) -> Outcome {
        if !self.daemon.is_dry && !self.has(name, entry)? {
            self.daemon
                .store
                .set_memo(&self.scope, &key(name, entry), Some(&true))?;
        }
        Ok(())
    }

    pub(super) fn forget(&self, name: &str, entry: &Opened) -> Outcome {
        Ok(self
            .daemon
            .store
            .set_memo(&self.scope, &key(name, entry), None::<&bool>)?)
    }

    pub(super) fn forget_all(&self) -> Outcome {
        let keys = self.daemon.store.memos::<bool>(&self.scope)?;
        if !self.daemon.is_dry && !keys.is_empty() {
            self.daemon.store.write(&Actor::new(ACTOR), |transaction| {
                keys.keys()
                    .try_for_each(|key| transaction.set_memo(&self.scope, key, None::<&bool>))
            })?;
        }
        Ok(())
    }
}
