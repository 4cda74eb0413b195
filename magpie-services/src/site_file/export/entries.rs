//! A policy as the entries of a site file. Whatever has its default value is left out.

use std::collections::BTreeMap;

use magpie_core::network::Network;
use magpie_core::stewardship::{Charge, Office};
use magpie_core::{
    DiscoveryOptions, GatewayOptions, Grant, Group, Period, Policy, Resource, Service, User,
};
use serde_json::{Value, json};

use crate::dates::{end_text, start_text};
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
    let mut officers = officers(policy);
    let mut providers = Vec::new();
    let mut resources = Vec::new();
    let mut permissions = Vec::new();
    for resource in services.into_iter().flat_map(Resource::subtree) {
        let stewards = officers.remove(&Charge::Resource(resource.id()));
        if let Some(service) = resource.service() {
            providers.push(json!({resource.name(): provider_entry(service)}));
        }
        if resource.parent().is_some() || stewards.is_some() {
            resources.push(resource_entry(resource, stewards));
        }
        let grants = resource.grants();
        permissions.extend(sorted(
            grants.map(|grant| permission_entry(policy, resource, grant)),
        ));
    }
    let groups = sorted(
        policy
            .groups()
            .map(|group| group_entry(group, officers.get(&Charge::Group(group.id)))),
    );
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

/// The stewards or managers of each thing that has any.
fn officers(policy: &Policy) -> BTreeMap<Charge, Vec<Value>> {
    let mut officers = BTreeMap::<_, Vec<_>>::new();
    for Office { holder, charge } in Office::all(policy) {
        let entry = json!({holder_type(holder): policy.holder_name(holder)});
        officers.entry(charge).or_default().push(entry);
    }
    for entries in officers.values_mut() {
        entries.sort_by_cached_key(Value::to_string);
    }
    officers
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

fn group_entry(group: &Group, managers: Option<&Vec<Value>>) -> Value {
    without_nulls(json!({
        "name": group.name,
        "description": group.description,
        "discoverable": group.discoverable.then_some(true),
        "terms": group.terms,
        "managers": managers,
    }))
}

fn user_entry(policy: &Policy, user: &User) -> Value {
    // Every user joins the anonymous group on being created.
    let anonymous_group = policy.roles().anonymous_group;
    let groups = policy
        .groups_of(user.id)
        .filter(|group| Some(group.id) != anonymous_group);
    let names = sorted(
        groups.map(|group| match policy.membership(user.id, group.id) {
            Some(period) if !period.is_always() => with_dates(json!({"name": group.name}), period),
            _ => json!(group.name),
        }),
    );
    without_nulls(json!({
        "username": user.name,
        "email": user.email,
        "groups": (!names.is_empty()).then_some(names),
        "disabled": user.disabled.then_some(true),
    }))
}

fn resource_entry(resource: Resource<'_>, stewards: Option<Vec<Value>>) -> Value {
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
        "type": (!types.is_empty()).then(|| types.join("/")),
        "display_name": has_display_name.then_some(resource.display_name()),
        "stewards": stewards,
    }))
}

fn permission_entry(policy: &Policy, resource: Resource<'_>, grant: Grant) -> Value {
    let entry = json!({
        "service": resource.root().name(),
        "resource": path_in_service(resource),
        "permission": grant.permission.to_string(),
        holder_type(grant.holder): policy.holder_name(grant.holder),
    });
    with_dates(entry, grant.period)
}

fn with_dates(mut entry: Value, period: Period) -> Value {
    if let Value::Object(map) = &mut entry {
        map.insert("from".to_owned(), json!(period.start().map(start_text)));
        map.insert("until".to_owned(), json!(period.end().map(end_text)));
    }
    without_nulls(entry)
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
