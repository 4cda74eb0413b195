//! How recent a provider's last word on each user's groups is, so that an older token cannot undo
//! it.

use std::collections::HashMap;
use std::sync::Arc;

use magpie_core::UserId;
use magpie_store::{Actor, Store, StoreError, Transaction};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::statement::{Occasion, Statement};

/// When a statement was made. Within one second, a sign-in counts as later than a token.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Moment {
    issued: u64,
    is_sign_in: bool,
}

impl Moment {
    pub(super) fn of(statement: &Statement) -> Self {
        Self {
            issued: statement.issued,
            is_sign_in: statement.occasion != Occasion::AccessToken,
        }
    }

    /// Whether a token is older than the latest word. A sign-in never is.
    pub(super) fn is_outdated_by(self, latest: Option<Self>) -> bool {
        !self.is_sign_in && Some(self) < latest
    }
}

/// The latest moment of each user of one provider. It is kept in the store's memos, for all nodes.
pub(super) struct Recency {
    scope: String,
    unsaved: Mutex<Unsaved>,
}

#[derive(Default)]
struct Unsaved {
    moments: HashMap<UserId, Moment>,
    is_being_saved: bool,
}

impl Recency {
    pub(super) fn new(provider: &str) -> Self {
        Self {
            scope: format!("groups told by {provider}"),
            unsaved: Mutex::default(),
        }
    }

    /// The latest moment, without waiting for writers.
    pub(super) fn latest(&self, store: &Store, user: UserId) -> Result<Option<Moment>, StoreError> {
        // This is read first, since a moment is forgotten here only once it is in the store.
        let unsaved = self.unsaved_of(user);
        Ok(unsaved.max(store.memo(&self.scope, &user.to_string())?))
    }

    pub(super) fn latest_in(
        &self,
        transaction: &mut Transaction<'_>,
        user: UserId,
    ) -> Result<Option<Moment>, StoreError> {
        let unsaved = self.unsaved_of(user);
        Ok(unsaved.max(transaction.memo(&self.scope, &user.to_string())?))
    }

    fn unsaved_of(&self, user: UserId) -> Option<Moment> {
        self.unsaved.lock().moments.get(&user).copied()
    }

    pub(super) fn save(
        &self,
        transaction: &mut Transaction<'_>,
        user: UserId,
        moment: Moment,
    ) -> Result<(), StoreError> {
        transaction.set_memo(&self.scope, &user.to_string(), Some(&moment))
    }

    /// Notes a moment that holds on this node at once, and is saved behind the caller's back.
    pub(super) fn save_soon(self: &Arc<Self>, store: &Store, user: UserId, moment: Moment) {
        let mut unsaved = self.unsaved.lock();
        let known = unsaved.moments.entry(user).or_insert(moment);
        *known = moment.max(*known);
        if !unsaved.is_being_saved {
            let recency = Arc::clone(self);
            let store = store.clone();
            let started = std::thread::Builder::new().spawn(move || recency.save_all(&store));
            unsaved.is_being_saved = started.is_ok();
        }
    }

    /// Saves until nothing is left. What fails is tried again along with the next moment.
    fn save_all(&self, store: &Store) {
        loop {
            let batch = self.unsaved.lock().moments.clone();
            let outcome = self.save_batch(store, &batch);
            let mut unsaved = self.unsaved.lock();
            match &outcome {
                Ok(()) => unsaved
                    .moments
                    .retain(|user, moment| batch.get(user) != Some(moment)),
                Err(error) => {
                    tracing::warn!("the age of a provider's tokens is not saved: {error}")
                }
            }
            if outcome.is_err() || unsaved.moments.is_empty() {
                unsaved.is_being_saved = false;
                return;
            }
        }
    }

    fn save_batch(&self, store: &Store, batch: &HashMap<UserId, Moment>) -> Result<(), StoreError> {
        store.write(&Actor::new("providers"), |transaction| {
            for (user, moment) in batch {
                if transaction.memo(&self.scope, &user.to_string())? < Some(*moment) {
                    self.save(transaction, *user, *moment)?;
                }
            }
            Ok(())
        })
    }
}
