use std::collections::HashSet;

use magpie_api::program::holder_type;
use magpie_core::{DiscoveryOptions, GatewayOptions, Group, Policy, Resource, Service, User};
use magpie_services::{Draft, Site, SiteFile};
use magpie_store::program::without_credentials;
use serde_json::{Map, Value, json};

use super::yaml::flow;
use crate::context::Context;
use crate::report::{Outcome, Report};

/// Print a site file that `apply` turns back into the same policy, without passwords or tokens
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  magpie export > site.yml\n  magpie export --json")]
pub(crate) struct Export {}

/// A section's name, and one of its entries. A provider's entry is a map with one key.
type Entry = (&'static str, Value);

impl Export {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let store = context.store()?;
        let snapshot = store.snapshot();
        let mut fresh = Draft::new(Site::new(snapshot.site().types().clone()))
            .with_rules(store.rules().clone());
        fresh.ensure_built_ins(&context.settings.built_ins()?)?;
        let wanted = lacking(entries(snapshot.policy()), fresh.policy());
        let text = as_yaml(&wanted);

        let has_credentials = |it: &Resource<'_>| {
            it.service()
                .is_some_and(|it| without_credentials(&it.url, "") != it.url)
        };
        let stripped = snapshot.policy().services().filter(has_credentials);
        let mut warnings: Vec<_> = stripped
            .map(|it| format!("the credentials in the URL of {} are left out", it.name()))
            .collect();
        // A database can hold what a site file cannot say, such as a name that today's rules
        // refuse.
        match SiteFile::parse("the export", text.as_bytes())
            .and_then(|file| fresh.apply_file(&file))
        {
            Ok(_) => warnings.extend(lacking(wanted.clone(), fresh.policy()).iter().map(
                |(section, entry)| {
                    format!(
                        "apply will not restore this entry of {section}: {}",
                        flow(entry)
                    )
                },
            )),
            Err(problem) => warnings.push(format!(
                "apply will refuse this file until it is edited: {problem}"
            )),
        }
        Ok(Report::new(text, as_json(wanted)).warning(&warnings))
    }
}

fn lacking(mut wanted: Vec<Entry>, policy: &Policy) -> Vec<Entry> {
    let held: HashSet<_> = entries(policy).into_iter().collect();
    wanted.retain(|entry| !held.contains(entry));
    wanted
}

/// In an order that does not depend on ids, so that two exports can be compared.
fn entries(policy: &Policy) -> Vec<Entry> {
    let mut services: Vec<_> = policy.services().collect();
    services.sort_by_key(|it| it.name());
    let resources = || services.iter().flat_map(|service| service.subtree());
    let providers = services
        .iter()
        .filter_map(|it| Some(json!({it.name(): provider(it.service()?)})));
    let sections = [
        ("providers", providers.collect()),
        ("groups", sorted(policy.groups().map(group))),
        ("users", sorted(policy.users().map(|it| user(policy, it)))),
        (
            "resources",
            resources()
                .filter(|it| it.parent().is_some())
                .map(resource)
                .collect(),
        ),
        (
            "permissions",
            resources().flat_map(|it| permissions(policy, it)).collect(),
        ),
    ];
    sections
        .into_iter()
        .flat_map(|(name, entries)| entries.into_iter().map(move |entry| (name, entry)))
        .collect()
}

fn sorted(entries: impl Iterator<Item = Value>) -> Vec<Value> {
    let mut entries: Vec<_> = entries.collect();
    entries.sort_by_cached_key(Value::to_string);
    entries
}

fn without_nulls(mut entry: Value) -> Value {
    entry
        .as_object_mut()
        .into_iter()
        .for_each(|map| map.retain(|_, value| !value.is_null()));
    entry
}

fn provider(service: &Service) -> Value {
    without_nulls(json!({
        "type": service.service_type,
        "url": without_credentials(&service.url, ""),
        "sync_type": service.sync_type,
        "configuration": service.configuration,
        "gateway": (service.gateway != GatewayOptions::default()).then_some(&service.gateway),
        "discovery": (service.discovery != DiscoveryOptions::default()).then_some(&service.discovery),
    }))
}

fn group(group: &Group) -> Value {
    let discoverable = group.discoverable.then_some(true);
    without_nulls(
        json!({"name": group.name, "description": group.description, "discoverable": discoverable, "terms": group.terms}),
    )
}

fn user(policy: &Policy, user: &User) -> Value {
    let groups = policy
        .groups_of(user.id)
        .filter(|it| Some(it.id) != policy.roles().anonymous_group);
    let groups = Some(sorted(groups.map(|it| json!(it.name)))).filter(|it| !it.is_empty());
    without_nulls(
        json!({"username": user.name, "email": user.email, "groups": groups, "disabled": user.disabled.then_some(true)}),
    )
}

fn path_in_service(resource: Resource<'_>) -> String {
    format!(
        "/{}",
        resource
            .lineage()
            .iter()
            .skip(1)
            .map(|it| it.name())
            .collect::<Vec<_>>()
            .join("/")
    )
}

fn resource(resource: Resource<'_>) -> Value {
    let mut types: Vec<_> = resource
        .lineage()
        .iter()
        .skip(1)
        .map(|it| it.resource_type().as_str())
        .collect();
    if types.iter().all(|it| Some(it) == types.first()) {
        types.truncate(1);
    }
    without_nulls(json!({
        "service": resource.root().name(),
        "resource": path_in_service(resource),
        "type": types.join("/"),
        "display_name": Some(resource.display_name()).filter(|it| *it != resource.name()),
    }))
}

fn permissions(policy: &Policy, resource: Resource<'_>) -> Vec<Value> {
    sorted(resource.grants().map(|grant| {
        let kind = holder_type(grant.holder);
        json!({
            "service": resource.root().name(),
            "resource": path_in_service(resource),
            "permission": grant.permission.to_string(),
            kind: policy.holder_name(grant.holder),
        })
    }))
}

fn as_yaml(entries: &[Entry]) -> String {
    let (mut lines, mut current) = (vec!["variables: false".to_owned()], "");
    for (section, entry) in entries {
        if std::mem::replace(&mut current, section) != *section {
            lines.push(format!("{section}:"));
        }
        lines.push(
            match entry
                .as_object()
                .and_then(|it| it.iter().next())
                .filter(|_| *section == "providers")
            {
                Some((name, provider)) => format!("  {}: {}", flow(&json!(name)), flow(provider)),
                None => format!("  - {}", flow(entry)),
            },
        );
    }
    lines.join("\n")
}

fn as_json(entries: Vec<Entry>) -> Value {
    let mut file = Map::from_iter([("variables".to_owned(), json!(false))]);
    for (section, entry) in entries {
        match (
            file.entry(section).or_insert(if section == "providers" {
                json!({})
            } else {
                json!([])
            }),
            entry,
        ) {
            (Value::Object(providers), Value::Object(one)) => providers.extend(one),
            (Value::Array(list), entry) => list.push(entry),
            _ => {}
        }
    }
    file.into()
}
