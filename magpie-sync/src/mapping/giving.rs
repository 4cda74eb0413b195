//! Giving what a grant implies.

use std::collections::{BTreeSet, VecDeque};

use magpie_core::{Access, Grant, Policy};
use magpie_services::program::calendar::awaits_start;
use magpie_services::{Draft, RuleError};

use super::origins::Origins;
use super::point::{Point, Target, targets};
use crate::held::is_held;

/// Gives the holder of a new grant all that it implies, and all that those imply. A grant that is
/// gone again implies nothing, so a late event cannot undo a revocation.
pub(super) fn give_implied(
    points: &[Point],
    draft: &mut Draft,
    origins: &mut Origins,
    grant: Grant,
) {
    if !is_held(draft.policy(), grant)
        || awaits_start(grant)
        || grant.period.has_ended(magpie_store::now())
    {
        return;
    }
    // Each permission of a resource is set once, so that rules which contradict each other still
    // settle.
    let mut settled = BTreeSet::from([(grant.resource, grant.permission.name)]);
    let mut pending = VecDeque::from([grant]);
    while let Some(source) = pending.pop_front() {
        for target in targets(points, draft.policy(), source) {
            let name = target.permission.name;
            if let Some(resource) = target.find(draft.policy())
                && !settled.insert((resource, name))
            {
                continue;
            }
            match give(draft, origins, source, &target) {
                Ok(Some(given)) => {
                    settled.insert((given.resource, name));
                    origins.record(given, source);
                    pending.push_back(given);
                }
                Ok(None) => {}
                Err(error) => {
                    tracing::warn!(cause = ?error.to_string(), "a permission cannot be mapped");
                }
            }
        }
    }
}

/// Returns the new grant, which ends with its source. There is none if the holder has it already, or has a deny in
/// its place.
fn give(
    draft: &mut Draft,
    origins: &Origins,
    source: Grant,
    target: &Target,
) -> Result<Option<Grant>, RuleError> {
    let grant =
        Grant::new(source.holder, target.ensure(draft)?, target.permission).during(source.period);
    let resource = draft.resource(grant.resource)?;
    match resource.grant(grant.holder, grant.permission.name) {
        Some(held) if held == grant => Ok(None),
        Some(held)
            if held.permission == grant.permission
                && keeps_its_dates(draft.policy(), origins, held, grant) =>
        {
            Ok(None)
        }
        Some(held) if held.permission == grant.permission => {
            draft.set_grant(grant).map(|_| Some(grant))
        }
        Some(held) if held.permission.access == Access::Deny => {
            tracing::info!(
                resource = ?resource.path(),
                permission = %grant.permission,
                "a permission is not mapped, since a deny is in its place"
            );
            Ok(None)
        }
        _ => {
            draft.set_grant(grant)?;
            Ok(Some(grant))
        }
    }
}

/// Whether someone has chosen them: for this grant, or for another source of it that lasts longer.
fn keeps_its_dates(policy: &Policy, origins: &Origins, held: Grant, implied: Grant) -> bool {
    let end = |grant: Grant| grant.period.end().unwrap_or(u64::MAX);
    origins.source_of(held).is_none_or(|source| {
        is_held(policy, source) && !origins.is_mapped(source) && end(source) > end(implied)
    })
}
