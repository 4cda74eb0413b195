//! Exporting random sites, and applying what comes out.

use magpie_core::{Grant, Holder, Policy, Resource, ResourceName, Service};
use magpie_services::program::{Exported, export, write_yaml_line};
use magpie_services::{AccountRules, BuiltIns, Draft, Site};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::text::{any_text, text_without_nul};
use super::{grants, seeded};

/// An edit of a site. An [`Index`] picks among whatever the site has by then.
#[derive(Clone, Debug)]
enum Edit {
    Group {
        description: String,
        terms: String,
        discoverable: bool,
    },
    User {
        group: Index,
        disabled: bool,
    },
    Resource {
        parent: Index,
        name: String,
        resource_type: Index,
        display_name: String,
    },
    Grant {
        holder: Index,
        resource: Index,
        permission: Index,
        suffix: &'static str,
    },
}

fn any_edit() -> impl Strategy<Value = Edit> {
    let index = any::<Index>;
    let suffix = select(&["", "-match", "-deny", "-deny-match"]);
    let group = (text_without_nul(), text_without_nul(), any::<bool>());
    let user = (index(), any::<bool>());
    let resource = (index(), any_text(), index(), text_without_nul());
    let grant = (index(), index(), index(), suffix);
    prop_oneof![
        1 => group.prop_map(|(description, terms, discoverable)| {
            Edit::Group { description, terms, discoverable }
        }),
        1 => user.prop_map(|(group, disabled)| Edit::User { group, disabled }),
        4 => resource.prop_map(|(parent, name, resource_type, display_name)| {
            Edit::Resource { parent, name, resource_type, display_name }
        }),
        2 => grant.prop_map(|(holder, resource, permission, suffix)| {
            Edit::Grant { holder, resource, permission, suffix }
        }),
    ]
}

impl Edit {
    /// Makes the edit, unless the rules refuse it. `number` makes the names of accounts unique.
    fn make(self, draft: &mut Draft, number: usize) {
        let site = draft.site().clone();
        let policy = site.policy();
        let resources: Vec<_> = policy.services().flat_map(Resource::subtree).collect();
        match self {
            Self::Group {
                description,
                terms,
                discoverable,
            } => {
                let name = format!("Group {number}").parse().unwrap();
                let created = draft.create_group(&name, |group| {
                    group.description = Some(description);
                    group.terms = Some(terms);
                    group.discoverable = discoverable;
                });
                created.unwrap();
            }
            Self::User { group, disabled } => {
                // A name that YAML would take for a number.
                let name = format!("{number}.10").parse().unwrap();
                let email = format!("{number}@example.org").parse().unwrap();
                let user = draft.create_user(&name, &email).unwrap();
                draft.set_disabled(user, disabled).unwrap();
                let groups: Vec<_> = policy.groups().collect();
                _ = draft.add_member(user, group.get(&groups).id);
            }
            Self::Resource {
                parent,
                name,
                resource_type,
                display_name,
            } => {
                let parent = *parent.get(&resources);
                let interface = site.interface(parent).unwrap();
                let types = interface.children_of(parent.resource_type());
                if let Ok(name) = name.parse::<ResourceName>()
                    && !types.is_empty()
                {
                    let resource_type = *resource_type.get(types);
                    _ = draft.create_resource(
                        parent.id(),
                        &name,
                        resource_type,
                        Some(&display_name),
                    );
                }
            }
            Self::Grant {
                holder,
                resource,
                permission,
                suffix,
            } => {
                let users = policy.users().map(|user| Holder::User(user.id));
                let groups = policy.groups().map(|group| Holder::Group(group.id));
                let holders: Vec<_> = users.chain(groups).collect();
                let resource = *resource.get(&resources);
                let name = permission.get(site.permissions_on(resource));
                let permission = format!("{name}{suffix}").parse().unwrap();
                _ = draft.set_grant(Grant::new(*holder.get(&holders), resource.id(), permission));
            }
        }
    }
}

/// A site with a service of each of several types.
fn starting_draft() -> Draft {
    let mut draft = Draft::new(Site::default());
    draft.ensure_built_ins(&BuiltIns::default()).unwrap();
    for service_type in ["thredds", "geoserver", "api"] {
        let service = Service::new(service_type, "http://localhost:8080");
        draft
            .create_service(&service_type.parse().unwrap(), service)
            .unwrap();
    }
    draft
}

fn exported(draft: &Draft) -> Exported {
    export(draft.site(), &AccountRules::default(), &BuiltIns::default()).unwrap()
}

/// What a policy holds, without its ids, told in another way than an export tells it.
fn facts(policy: &Policy) -> Vec<String> {
    let mut facts = grants(policy);
    for resource in policy.services().flat_map(Resource::subtree) {
        let details = (
            resource.resource_type(),
            resource.display_name(),
            resource.service(),
        );
        facts.push(format!("{} is {details:?}", resource.path()));
    }
    for user in policy.users() {
        facts.push(format!(
            "{} is {:?}",
            user.name,
            (&user.email, user.disabled)
        ));
    }
    for group in policy.groups() {
        let details = (&group.description, &group.terms, group.discoverable);
        facts.push(format!("{} is {details:?}", group.name));
        for member in policy.members(group.id) {
            facts.push(format!("{} is in {}", member.name, group.name));
        }
    }
    facts.sort();
    facts
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn an_export_applies_back_to_the_same_policy(edits in vec(any_edit(), 0..40)) {
        let mut draft = starting_draft();
        for (number, edit) in edits.into_iter().enumerate() {
            edit.make(&mut draft, number);
        }
        let exported = exported(&draft);
        prop_assert_eq!(exported.warnings, Vec::<String>::new());
        for text in [exported.yaml, write_yaml_line(&exported.json)] {
            prop_assert_eq!(facts(crate::site(&text).policy()), facts(draft.policy()));
        }
    }
}

#[test]
fn an_export_warns_of_what_it_cannot_give_back() {
    let mut draft = starting_draft();
    let service = Service::new("api", "ftp://robot:hunter2@localhost");
    draft
        .create_service(&"old".parse().unwrap(), service)
        .unwrap();
    let exported = exported(&draft);
    assert!(exported.yaml.contains("\"ftp://localhost\""));
    assert_eq!(
        exported.warnings,
        ["the credentials in the URL of old are left out"]
    );
}

#[test]
fn an_export_warns_of_an_imported_url_that_the_rules_refuse() {
    let mut draft = starting_draft();
    let id = draft.policy().next_ids().resource;
    let service = Service::new("api", "not a URL");
    draft
        .record(magpie_core::Change::create_service(id, "old", service))
        .unwrap();
    let warnings = exported(&draft).warnings;
    assert_eq!(warnings.len(), 1);
    assert!(
        warnings[0].starts_with("apply will refuse this file"),
        "{warnings:?}"
    );
}
