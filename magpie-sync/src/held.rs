//! Whether a grant that the change log tells of still stands.

use magpie_core::{Grant, Policy};

/// Whether the policy has this very grant, with its access and scope.
pub(crate) fn is_held(policy: &Policy, grant: Grant) -> bool {
    let Some(resource) = policy.resource(grant.resource) else {
        return false;
    };
    resource.grant(grant.holder, grant.permission.name) == Some(grant)
}
