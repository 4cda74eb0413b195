//! A policy as the entries of a site file. Whatever has its default value is left out.

use magpie_core::network::Network;
use magpie_core::{
    DiscoveryOptions, GatewayOptions, Grant, Group, Policy, Resource, Service, User,
};
use serde_json::{Value, json};

use crate::draft::{holder_type, without_credentials};

/// The one section that is a map by name, not a list.
pub(super) const PROVIDERS: &str = "providers";

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Entry {
    pub(super) section: &'static str,
    /// In [`PROVIDERS`], a map with the service's name as its only key.
    pub(super) value: Value,
}

/// Every entry, in an order that does not depend on ids, so that two exports can be compared.
pub(super) fn of(policy: &Policy) -> Vec<Entry> {
    let mut services: Vec<_> = policy.services().collect();
    services.sort_by_key(|root| root.name());
    let mut providers = Vec::new();
    let mut resources = Vec::new();
    let mut permissions = Vec::new();
    for resource in services.into_iter().flat_map(Resource::subtree) {
        match resource.service() {
            Some(service) => providers.push(json!({resource.name(): provider_entry(service)})),
            None => resources.push(resource_entry(resource)),
        }
        let grants = resource.grants();
        permissions.extend(sorted(
            grants.map(|grant| permission_entry(policy, resource, grant)),
        ));
    }
    let groups = sorted(policy.groups().map(group_entry));
    // A node's user comes with its node.
    let of_people = policy
        .users()
        .filter(|user| Network::of(policy).node(user.id).is_none());
    let users = sorted(of_people.map(|user| user_entry(policy, user)));
    in_section(PROVIDERS, providers)
        .chain(in_section("groups", groups))
        .chain(in_section("users", users))
        .chain(in_section("resources", resources))
        .chain(in_section("permissions", permissions))
        .collect()
}

fn provider_entry(service: &Service) -> Value {
    let has_gateway = service.gateway != GatewayOptions::default();
    let has_discovery = service.discovery != DiscoveryOptions::default();
    without_nulls(json!({
        "type": service.service_type,
        "url": without_credentials(&service.url, ""),
        "sync_type": service.sync_type,
        "configuration": service.configuration,
        "gateway": has_gateway.then_some(&service.gateway),
        "discovery": has_discovery.then_some(&service.discovery),
    }))
}

fn group_entry(group: &Group) -> Value {
    without_nulls(json!({
        "name": group.name,
        "description": group.description,
        "discoverable": group.discoverable.then_some(true),
        "terms": group.terms,
    }))
}

fn user_entry(policy: &Policy, user: &User) -> Value {
    // Every user joins the anonymous group on being created.
    let anonymous_group = policy.roles().anonymous_group;
    let groups = policy
        .groups_of(user.id)
        .filter(|group| Some(group.id) != anonymous_group);
    let names = sorted(groups.map(|group| json!(group.name)));
    without_nulls(json!({
        "username": user.name,
        "email": user.email,
        "groups": (!names.is_empty()).then_some(names),
        "disabled": user.disabled.then_some(true),
    }))
}

fn resource_entry(resource: Resource<'_>) -> Value {
    let mut types: Vec<_> = steps_to(resource)
        .map(|step| step.resource_type().as_str())
        .collect();
    // One type stands for every name of the path.
    if types.iter().all(|other| Some(other) == types.first()) {
        types.truncate(1);
    }
    let has_display_name = resource.display_name() != resource.name();
    without_nulls(json!({
        "service": resource.root().name(),
        "resource": path_in_service(resource),
        "type": types.join("/"),
        "display_name": has_display_name.then_some(resource.display_name()),
    }))
}

fn permission_entry(policy: &Policy, resource: Resource<'_>, grant: Grant) -> Value {
    json!({
        "service": resource.root().name(),
        "resource": path_in_service(resource),
        "permission": grant.permission.to_string(),
        holder_type(grant.holder): policy.holder_name(grant.holder),
    })
}

fn path_in_service(resource: Resource<'_>) -> String {
    let names: Vec<_> = steps_to(resource).map(Resource::name).collect();
    format!("/{}", names.join("/"))
}

/// The resources from just under the service down to this one.
fn steps_to(resource: Resource<'_>) -> impl Iterator<Item = Resource<'_>> {
    resource.lineage().into_iter().skip(1)
}

fn in_section(section: &'static str, values: Vec<Value>) -> impl Iterator<Item = Entry> {
    values
        .into_iter()
        .map(move |value| Entry { section, value })
}

fn sorted(values: impl Iterator<Item = Value>) -> Vec<Value> {
    let mut values: Vec<_> = values.collect();
    values.sort_by_cached_key(Value::to_string);
    values
}

fn without_nulls(mut entry: Value) -> Value {
    if let Value::Object(map) = &mut entry {
        map.retain(|_, value| !value.is_null());
    }
    entry
}
