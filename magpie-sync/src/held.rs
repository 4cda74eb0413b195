//! Whether a grant that the change log tells of still stands.

use magpie_core::{Grant, Policy};

/// Whether the policy has this very grant, with its access, scope and dates.
pub(crate) fn is_held(policy: &Policy, grant: Grant) -> bool {
    let Some(resource) = policy.resource(grant.resource) else {
        return false;
    };
    resource.grant(grant.holder, grant.permission.name) == Some(grant)
}

/// The grant that the policy has with this one's access and scope.
pub(crate) fn held_at_any_dates(policy: &Policy, grant: Grant) -> Option<Grant> {
    let held = policy
        .resource(grant.resource)?
        .grant(grant.holder, grant.permission.name)?;
    (held.permission == grant.permission).then_some(held)
}
