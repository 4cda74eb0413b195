//! Taking away what a grant implied, once it is revoked, deleted or renamed.

use std::collections::{BTreeMap, BTreeSet};

use magpie_core::{Access, Grant, Holder, Policy, ResourceId};
use magpie_services::program::calendar::awaits_start;
use magpie_services::{Draft, RuleError};

use super::origins::Origins;
use super::point::{Point, held_targets};
use crate::held::is_held;

/// Grants of one holder that have lost a source, and end unless another implies them.
#[derive(Default)]
struct Doubt {
    grants: BTreeSet<Grant>,
    /// Where the lost sources were. What the holder still has there counts as a source, even if it
    /// was mapped: with `A : [read, write] <-> B : read`, either of A's keeps B's.
    places: BTreeSet<ResourceId>,
}

/// Ends the mapped grants whose source is gone, or is under one of the `renamed` resources.
pub(super) fn end_orphans(
    points: &[Point],
    draft: &mut Draft,
    origins: &mut Origins,
    mut renamed: BTreeSet<ResourceId>,
) -> Result<(), RuleError> {
    // What ends in one round may be the source of something else.
    loop {
        origins.forget_lost(draft.policy());
        let mut doubts = BTreeMap::<Holder, Doubt>::new();
        for (grant, source) in origins.sources() {
            if !is_held(draft.policy(), source) || is_under(draft.policy(), source, &renamed) {
                let doubt = doubts.entry(grant.holder).or_default();
                doubt.grants.insert(grant);
                doubt.places.insert(source.resource);
            }
        }
        if doubts.is_empty() {
            return Ok(());
        }
        for (holder, doubt) in doubts {
            settle(points, draft, origins, holder, doubt)?;
        }
        renamed.clear();
    }
}

/// Takes away what a revoked grant implied, unless another grant of its holder implies it too. An
/// allow goes whoever gave it, and a deny only if it was mapped. Nothing is created.
pub(super) fn revoke_implied(
    points: &[Point],
    draft: &mut Draft,
    origins: &mut Origins,
    grant: Grant,
) -> Result<(), RuleError> {
    // A grant that is back again still implies all that it did, and one that had not started implied nothing.
    if is_held(draft.policy(), grant) || awaits_start(grant) {
        return Ok(());
    }
    let mut pending = vec![grant];
    while let Some(source) = pending.pop() {
        let mut implied = held_targets(points, draft.policy(), source);
        implied.retain(|it| it.permission.access == Access::Allow || origins.is_mapped(*it));
        if implied.is_empty() {
            continue;
        }
        let doubt = Doubt {
            grants: implied.into_iter().collect(),
            places: BTreeSet::from([source.resource]),
        };
        pending.extend(settle(points, draft, origins, grant.holder, doubt)?);
    }
    Ok(())
}

/// Revokes and returns the grants in doubt that follow from none of the holder's other grants.
fn settle(
    points: &[Point],
    draft: &mut Draft,
    origins: &mut Origins,
    holder: Holder,
    doubt: Doubt,
) -> Result<BTreeSet<Grant>, RuleError> {
    let policy = draft.policy();
    let mut unfounded = doubt.grants;
    // What was mapped from a grant in doubt is in doubt too, or a cycle would keep itself alive.
    let mut pending: Vec<_> = unfounded.iter().copied().collect();
    while let Some(source) = pending.pop() {
        for target in held_targets(points, policy, source) {
            if origins.is_mapped(target)
                && !doubt.places.contains(&target.resource)
                && unfounded.insert(target)
            {
                pending.push(target);
            }
        }
    }
    let held = policy
        .grants_of(holder)
        .filter(|grant| !awaits_start(*grant));
    let mut founded: Vec<_> = held.filter(|grant| !unfounded.contains(grant)).collect();
    while !unfounded.is_empty()
        && let Some(source) = founded.pop()
    {
        for target in held_targets(points, policy, source) {
            if unfounded.remove(&target) {
                origins.change_source(target, source);
                founded.push(target);
            }
        }
    }
    for &grant in &unfounded {
        draft.revoke(holder, grant.resource, grant.permission.name)?;
        origins.forget(grant);
    }
    Ok(unfounded)
}

/// Whether a grant is on one of the resources, or under one.
fn is_under(policy: &Policy, grant: Grant, resources: &BTreeSet<ResourceId>) -> bool {
    let Some(resource) = policy
        .resource(grant.resource)
        .filter(|_| !resources.is_empty())
    else {
        return false;
    };
    resource
        .lineage()
        .iter()
        .any(|it| resources.contains(&it.id()))
}
