//! Magpie's `geoserver` services, and the place of a user's workspace among them.

use magpie_core::{Holder, Policy, Resource, ResourceId, UserId};

/// The service that has a workspace of that name, or else the oldest.
pub(super) fn service_for(policy: &Policy, workspace: &str) -> Option<ResourceId> {
    let holder = services(policy).find(|service| service.child(workspace).is_some());
    match holder {
        Some(service) => Some(service.id()),
        None => services(policy).map(Resource::id).min(),
    }
}

/// Whether a workspace of that name has grants or layers, and the user holds nothing of their own
/// in it.
pub(super) fn is_anothers_workspace(policy: &Policy, name: &str, user: UserId) -> bool {
    let mut namesakes = services(policy).flat_map(|service| service.children_like(name));
    namesakes.any(|workspace| is_in_use(workspace) && !has_grant_within(workspace, user))
}

fn services(policy: &Policy) -> impl Iterator<Item = Resource<'_>> {
    policy.services().filter(|root| {
        let service = root.service();
        service.is_some_and(|service| service.service_type == "geoserver")
    })
}

fn is_in_use(workspace: Resource<'_>) -> bool {
    workspace.has_children() || workspace.grants().next().is_some()
}

fn has_grant_within(workspace: Resource<'_>, user: UserId) -> bool {
    let mut grants = workspace.subtree().flat_map(|resource| resource.grants());
    grants.any(|grant| grant.holder == Holder::User(user))
}
