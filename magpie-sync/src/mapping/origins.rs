//! Which grants were mapped, and from what.
//!
//! The log does not list the grants that go with a deleted resource, and a grant does not say who
//! gave it. So the mapping keeps a memo for each grant that it gives.

use std::collections::{BTreeMap, BTreeSet};

use magpie_core::{Access, Change, Grant, Holder, Policy};
use magpie_services::program::period_suffix;
use magpie_store::{Event, Store, StoreError, Transaction};
use serde::{Deserialize, Serialize};

use crate::held::is_held;

const ORIGINS: &str = "mapped grants";
/// The scope and the name of the memo which says that the origins are being kept.
const STATE: &str = "mapping";
const BEGUN: &str = "keeps origins";

/// The origins as one transaction sees them.
#[derive(Default)]
pub(super) struct Origins {
    by_grant: BTreeMap<Grant, Origin>,
    /// The grants whose memo is to be written or deleted.
    changed: BTreeSet<Grant>,
    /// The revision that the transaction starts from.
    present: u64,
}

/// Its JSON is stored, so its fields keep their names.
#[derive(Serialize, Deserialize)]
struct Origin {
    grant: Grant,
    /// One of the grants that imply it.
    source: Grant,
    /// The last revision before it was given.
    since: u64,
}

pub(super) fn is_begun(store: &Store) -> Result<bool, StoreError> {
    Ok(store.memo::<bool>(STATE, BEGUN)?.is_some())
}

impl Origins {
    pub(super) fn at(present: u64) -> Self {
        Self {
            present,
            ..Self::default()
        }
    }

    pub(super) fn load(
        transaction: &mut Transaction<'_>,
        present: u64,
    ) -> Result<Self, StoreError> {
        let mut origins = Self::at(present);
        for origin in transaction.memos::<Origin>(ORIGINS)?.into_values() {
            origins.by_grant.insert(origin.grant, origin);
        }
        Ok(origins)
    }

    pub(super) fn save(self, transaction: &mut Transaction<'_>) -> Result<(), StoreError> {
        for grant in &self.changed {
            transaction.set_memo(ORIGINS, &memo_name(*grant), self.by_grant.get(grant))?;
        }
        Ok(())
    }

    /// Saves these as the first origins, unless another process has saved its own.
    pub(super) fn begin(self, transaction: &mut Transaction<'_>) -> Result<(), StoreError> {
        if transaction.memo::<bool>(STATE, BEGUN)?.is_some() {
            return Ok(());
        }
        transaction.set_memo(STATE, BEGUN, Some(&true))?;
        self.save(transaction)
    }

    pub(super) fn is_mapped(&self, grant: Grant) -> bool {
        self.by_grant.contains_key(&grant)
    }

    pub(super) fn source_of(&self, grant: Grant) -> Option<Grant> {
        self.by_grant.get(&grant).map(|origin| origin.source)
    }

    /// Each mapped grant, with its source.
    pub(super) fn sources(&self) -> impl Iterator<Item = (Grant, Grant)> {
        self.by_grant.values().map(|it| (it.grant, it.source))
    }

    pub(super) fn record(&mut self, grant: Grant, source: Grant) {
        let since = self.present;
        self.by_grant.insert(
            grant,
            Origin {
                grant,
                source,
                since,
            },
        );
        self.changed.insert(grant);
    }

    /// A grant that was set by hand is left without a source.
    pub(super) fn change_source(&mut self, grant: Grant, source: Grant) {
        if let Some(origin) = self.by_grant.get_mut(&grant) {
            origin.source = source;
            self.changed.insert(grant);
        }
    }

    pub(super) fn forget(&mut self, grant: Grant) {
        if self.by_grant.remove(&grant).is_some() {
            self.changed.insert(grant);
        }
    }

    /// Forgets the grants that are no longer held.
    pub(super) fn forget_lost(&mut self, policy: &Policy) {
        let grants = self.by_grant.keys().copied();
        let lost: Vec<_> = grants.filter(|grant| !is_held(policy, *grant)).collect();
        for grant in lost {
            self.forget(grant);
        }
    }

    /// A grant that someone else gave or revoked after it was mapped is theirs from then on.
    pub(super) fn note_change_by_hand(&mut self, grant: Grant, revision: u64) {
        if self
            .by_grant
            .get(&grant)
            .is_some_and(|it| it.since < revision)
        {
            self.forget(grant);
        }
    }
}

fn memo_name(grant: Grant) -> String {
    let holder = match grant.holder {
        Holder::User(id) => format!("user {id}"),
        Holder::Group(id) => format!("group {id}"),
    };
    let dates = period_suffix(grant.period);
    format!("{holder} {} {}{dates}", grant.resource, grant.permission)
}

/// Who gave each grant, as far as the log still tells.
#[derive(Default)]
pub(super) struct Givers {
    is_by_mapping: BTreeMap<Grant, bool>,
    /// How far the log was read.
    pub(super) revision: u64,
}

impl Givers {
    pub(super) fn read(store: &Store, mapping_actor: &str) -> Result<Self, StoreError> {
        let mut givers = Self::default();
        while let entries @ [.., last] = store.log_after(givers.revision)?.as_slice() {
            for entry in entries {
                // An import does not tell who gave a grant in the first place.
                if let Event::Change(Change::Grant(grant)) = entry.event
                    && !entry.quiet
                {
                    givers
                        .is_by_mapping
                        .insert(grant, entry.actor == mapping_actor);
                }
            }
            givers.revision = last.revision;
        }
        Ok(givers)
    }

    /// Whether a grant that another implies counts as mapped. In doubt an allow does and a deny
    /// does not, so that a mistake closes and never opens.
    pub(super) fn is_taken_for_mapped(&self, grant: Grant) -> bool {
        let known = self.is_by_mapping.get(&grant).copied();
        known.unwrap_or(grant.permission.access == Access::Allow)
    }
}
