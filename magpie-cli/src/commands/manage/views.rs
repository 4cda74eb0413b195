//! What `--json` prints for a user, a group, a service and a resource.

use magpie_core::{Group, Policy, Resource, Service, User};
use magpie_services::program::without_credentials;
use serde_json::{Value, json};

pub(super) fn user(policy: &Policy, user: &User) -> Value {
    json!({
        "user_id": user.id.get(),
        "user_name": user.name,
        "email": user.email,
        "status": user.status.as_str(),
        "disabled": user.disabled,
        "group_names": group_names(policy, user),
    })
}

pub(super) fn group(policy: &Policy, group: &Group) -> Value {
    json!({
        "group_id": group.id.get(),
        "group_name": group.name,
        "description": group.description,
        "discoverable": group.discoverable,
        "terms": group.terms,
        "user_names": member_names(policy, group),
    })
}

pub(super) fn service(root: Resource<'_>, service: &Service) -> Value {
    json!({
        "resource_id": root.id().get(),
        "service_name": root.name(),
        "service_type": service.service_type,
        "service_url": masked_url(service),
        "service_sync_type": service.sync_type,
        "configuration": service.configuration,
        "gateway": service.gateway,
        "discovery": service.discovery,
    })
}

pub(super) fn resource(resource: Resource<'_>) -> Value {
    json!({
        "resource_id": resource.id().get(),
        "resource_path": resource.path(),
        "resource_display_name": resource.display_name(),
        "resource_type": resource.resource_type().as_str(),
    })
}

/// A JSON object with one more member.
pub(super) fn extended(mut object: Value, name: &str, value: Value) -> Value {
    if let Some(members) = object.as_object_mut() {
        members.insert(name.to_owned(), value);
    }
    object
}

pub(super) fn masked_url(service: &Service) -> String {
    without_credentials(&service.url, "***@")
}

pub(super) fn group_names<'a>(policy: &'a Policy, user: &User) -> Vec<&'a str> {
    let mut names: Vec<_> = policy
        .groups_of(user.id)
        .map(|group| &*group.name)
        .collect();
    names.sort_unstable();
    names
}

pub(super) fn member_names<'a>(policy: &'a Policy, group: &Group) -> Vec<&'a str> {
    let mut names: Vec<_> = policy.members(group.id).map(|user| &*user.name).collect();
    names.sort_unstable();
    names
}
