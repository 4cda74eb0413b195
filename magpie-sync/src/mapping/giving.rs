//! Giving what a grant implies.

use std::collections::{BTreeSet, VecDeque};

use magpie_core::{Access, Grant, Holder};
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
    if !is_held(draft.policy(), grant) || awaits_start(grant) {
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
            match give(draft, grant.holder, &target) {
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

/// Returns the new grant. There is none if the holder has it already, or has a deny in its place.
fn give(draft: &mut Draft, holder: Holder, target: &Target) -> Result<Option<Grant>, RuleError> {
    let grant = Grant::new(holder, target.ensure(draft)?, target.permission);
    let resource = draft.resource(grant.resource)?;
    match resource.grant(holder, grant.permission.name) {
        // If it has dates, someone has chosen them.
        Some(held) if held.permission == grant.permission => Ok(None),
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
