//! What a backend's reply means for the policy.

use magpie_core::{
    Access, Grant, Holder, Permission, PermissionSet, ResourceId, ResourceType, Scope,
};

use crate::{Draft, RuleError};

/// How many routes one holder may own side by side. The oldest goes when there is one more.
const MOST_OWNED: usize = 10_000;

/// A change to one service's routes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Consequence {
    /// The caller has made something, and it is theirs. A route that is registered already is left alone.
    Made {
        /// The names of its route, under the service.
        path: Vec<String>,
        /// What its owner may do.
        permissions: &'static [Permission],
    },
    /// The thing at this route is gone.
    Ended {
        /// The names of its route, under the service.
        path: Vec<String>,
    },
}

impl Consequence {
    /// Makes the change. `caller` is the user, or the anonymous group for the public.
    pub fn apply(
        &self,
        draft: &mut Draft,
        service: ResourceId,
        caller: Holder,
    ) -> Result<(), RuleError> {
        match self {
            Self::Made { path, permissions } => {
                if find(draft, service, path)?.is_some() {
                    return Ok(());
                }
                let steps: Vec<_> = path
                    .iter()
                    .map(|name| (name.as_str(), Some(ResourceType::Route)))
                    .collect();
                let route = draft.ensure_path(service, &steps)?;
                for name in *permissions {
                    let permission = PermissionSet::new(*name, Access::Allow, Scope::Recursive);
                    draft.grant(Grant::new(caller, route, permission))?;
                }
                drop_oldest(draft, route, caller, permissions)
            }
            Self::Ended { path } => match find(draft, service, path)? {
                Some(route) => draft.delete_resource(route),
                None => Ok(()),
            },
        }
    }
}

fn find(
    draft: &Draft,
    service: ResourceId,
    path: &[String],
) -> Result<Option<ResourceId>, RuleError> {
    let mut found = Some(draft.resource(service)?);
    for name in path {
        found = found.and_then(|parent| parent.child(name));
    }
    Ok(found.map(|route| route.id()))
}

/// A route counts as the holder's own if they have all of the permissions on it, so that one which is only shown
/// to them stays.
fn drop_oldest(
    draft: &mut Draft,
    newest: ResourceId,
    holder: Holder,
    permissions: &[Permission],
) -> Result<(), RuleError> {
    let Some(parent) = draft.resource(newest)?.parent() else {
        return Ok(());
    };
    let policy = draft.policy();
    let mut owned = Vec::new();
    for grant in policy.grants_of(holder) {
        if permissions.first() == Some(&grant.permission.name)
            && let Some(route) = policy.resource(grant.resource)
            && route
                .parent()
                .is_some_and(|above| above.id() == parent.id())
            && permissions.iter().all(|name| {
                route
                    .grant(holder, *name)
                    .is_some_and(|held| held.permission.access == Access::Allow)
            })
        {
            owned.push(route.id());
        }
    }
    // Ids are given out in order.
    owned.sort_unstable();
    owned.truncate(owned.len().saturating_sub(MOST_OWNED));
    owned
        .into_iter()
        .try_for_each(|route| draft.delete_resource(route))
}
