//! Permissions that follow each other between services, as Cowbird's `sync_permissions` describes
//! them.

mod carrying;
mod ending;
mod giving;
mod grammar;
mod key;
mod origins;
mod point;

use std::collections::BTreeSet;

use magpie_core::{Change, Grant, Policy, Resource, ResourceId};
use magpie_services::{Draft, RuleError};
use magpie_store::{Actor, Event, LogEntry, Store, StoreError, Transaction};
use serde_json::Value;

use self::origins::{Givers, Origins};
use self::point::{Point, held_targets};

/// The name under which the mapping's writes appear in the change log.
pub(crate) const ACTOR: &str = "permission mapping";

/// The synchronisation points of a site.
#[derive(Debug, Default)]
pub struct Mapping {
    points: Vec<Point>,
    warnings: Vec<String>,
}

impl Mapping {
    /// Checks the value of `sync_permissions`. The error names the point and the cause.
    pub fn read(section: &Value) -> Result<Self, String> {
        let mut mapping = Self::default();
        let entries = section
            .as_object()
            .ok_or("sync_permissions must be a map of points")?;
        for (name, entry) in entries {
            let point = grammar::read_point(name, entry, &mut mapping.warnings)
                .map_err(|cause| format!("sync_permissions: {name}: {cause}"))?;
            mapping.points.push(point);
        }
        Ok(mapping)
    }

    /// The keys that are well formed, but can never match.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Maps one new grant, and keeps no record of what was mapped.
    pub fn granted(&self, draft: &mut Draft, grant: Grant) {
        giving::give_implied(&self.points, draft, &mut Origins::default(), grant);
    }

    /// Maps one revocation, as if every grant had been set by hand.
    pub fn revoked(&self, draft: &mut Draft, grant: Grant) -> Result<(), RuleError> {
        ending::revoke_implied(&self.points, draft, &mut Origins::default(), grant)
    }

    /// Maps entries of the change log. The transaction starts from the revision `present`.
    pub(crate) fn follow(
        &self,
        transaction: &mut Transaction<'_>,
        entries: &[LogEntry],
        present: u64,
    ) -> Result<(), StoreError> {
        let entries: Vec<_> = entries
            .iter()
            .filter(|entry| concerns_mapping(entry))
            .collect();
        if entries.is_empty() {
            return Ok(());
        }
        let mut origins = Origins::load(transaction, present)?;
        let mut renamed = BTreeSet::new();
        for entry in &entries {
            match entry.event {
                Event::Change(Change::Grant(grant) | Change::Revoke(grant)) => {
                    origins.note_change_by_hand(grant, entry.revision);
                }
                Event::Change(Change::RenameResource(id, _)) => {
                    renamed.insert(id);
                }
                _ => {}
            }
        }
        // What has ended goes first, since a mapped deny would keep its successor out.
        let points = &self.points;
        ending::end_orphans(points, transaction, &mut origins, renamed)?;
        for entry in entries.into_iter().filter(|entry| !entry.quiet) {
            match entry.event {
                Event::Change(Change::Grant(grant)) => {
                    giving::give_implied(points, transaction, &mut origins, grant);
                }
                Event::Change(Change::Revoke(grant)) => {
                    ending::revoke_implied(points, transaction, &mut origins, grant)?;
                }
                Event::Change(Change::RenameResource(id, _)) => {
                    for grant in grants_under(transaction.policy(), id) {
                        if !origins.is_mapped(grant) {
                            giving::give_implied(points, transaction, &mut origins, grant);
                        }
                    }
                }
                _ => {}
            }
        }
        origins.save(transaction)
    }

    /// Once for a database, finds the grants that Cowbird or an earlier version mapped, neither of
    /// which kept a record.
    pub(crate) fn adopt_earlier_grants(&self, store: &Store) -> Result<(), StoreError> {
        if origins::is_begun(store)? {
            return Ok(());
        }
        let givers = Givers::read(store, ACTOR)?;
        let snapshot = store.refresh()?;
        let policy = snapshot.policy();
        let mut origins = Origins::at(givers.revision);
        for service in policy.services() {
            for source in grants_under(policy, service.id()) {
                for target in held_targets(&self.points, policy, source) {
                    if givers.is_taken_for_mapped(target) {
                        origins.record(target, source);
                    }
                }
            }
        }
        store.write(&Actor::new(ACTOR), |transaction| origins.begin(transaction))
    }
}

fn concerns_mapping(entry: &LogEntry) -> bool {
    // The mapping follows a chain of rules to its end at once, so its own writes imply no more.
    entry.actor != ACTOR
        && matches!(
            entry.event,
            Event::Reload(_)
                | Event::Change(
                    Change::Grant(_)
                        | Change::Revoke(_)
                        | Change::RenameResource(..)
                        | Change::DeleteResource(_)
                )
        )
}

/// The grants on a resource and on all that is under it.
fn grants_under(policy: &Policy, id: ResourceId) -> Vec<Grant> {
    let resources = policy.resource(id).into_iter().flat_map(Resource::subtree);
    resources.flat_map(Resource::grants).collect()
}
