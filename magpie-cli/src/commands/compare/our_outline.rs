//! The outline of this site, from its database.

use magpie_core::{Policy, Resource, User};
use magpie_services::Site;
use serde_json::json;

use super::outline::{
    Grants, GroupFacts, Holder, Node, NodeFacts, Outline, ServiceFacts, UserFacts,
};

pub(super) fn read(site: &Site) -> Outline {
    let policy = site.policy();
    let mut outline = Outline::default();
    for user in policy.users() {
        let facts = user_facts(policy, user);
        let grants = grants(policy, magpie_core::Holder::User(user.id));
        outline
            .users
            .insert(user.name.clone(), Holder { facts, grants });
    }
    for group in policy.groups() {
        let facts = GroupFacts {
            description: group.description.clone(),
            discoverable: group.discoverable,
            terms: group.terms.clone(),
        };
        let grants = grants(policy, magpie_core::Holder::Group(group.id));
        outline
            .groups
            .insert(group.name.clone(), Holder { facts, grants });
    }
    for resource in policy.services().flat_map(Resource::subtree) {
        let node = Node {
            id: resource.id().get(),
            facts: node_facts(site, resource),
        };
        outline.resources.insert(resource.path(), node);
    }
    outline
}

fn user_facts(policy: &Policy, user: &User) -> UserFacts {
    let is_anonymous = policy.roles().anonymous_user == Some(user.id);
    let groups = policy.groups_of(user.id);
    UserFacts {
        user_id: (!is_anonymous).then_some(user.id.get()),
        email: user.email.clone(),
        status: user.status.as_str().to_owned(),
        group_names: groups.map(|group| group.name.clone()).collect(),
        disabled: user.disabled,
    }
}

fn node_facts(site: &Site, resource: Resource<'_>) -> NodeFacts {
    let Some(service) = resource.service().filter(|_| resource.parent().is_none()) else {
        return NodeFacts::Resource {
            resource_type: resource.resource_type().to_string(),
            resource_display_name: resource.display_name().to_owned(),
        };
    };
    // Python shows a configuration with its defaults filled in.
    let configuration = match site.interface(resource) {
        Ok(interface) => json!(interface.configuration()),
        Err(error) => json!(format!("unusable: {error}")),
    };
    NodeFacts::Service(ServiceFacts {
        service_type: service.service_type.clone(),
        service_url: service.url.clone(),
        service_sync_type: service.sync_type.clone(),
        configuration,
    })
}

fn grants(policy: &Policy, holder: magpie_core::Holder) -> Grants {
    let mut grants = Grants::new();
    for grant in policy.grants_of(holder) {
        if let Some(resource) = policy.resource(grant.resource) {
            let held = grants.entry(resource.path()).or_default();
            held.insert(grant.permission.to_string());
        }
    }
    grants
}
