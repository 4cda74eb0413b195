//! The site as Cedar's best practices model it: users in groups, resources in containers, and a
//! template-linked policy for each grant, with the principal and the resource in its scope.

use std::collections::{HashMap, HashSet};

use cedar_policy::{
    Authorizer, Context, Decision, Entities, Entity, EntityUid, PolicyId, PolicySet, Request,
    SlotId, Template,
};
use magpie_core::{Access, Grant, Holder, Policy, Resource, ResourceId, UserId};

use crate::Outcome;

pub(crate) struct Cedar {
    authorizer: Authorizer,
    entities: Entities,
    templates: PolicySet,
}

impl Cedar {
    pub(crate) fn new(policy: &Policy) -> Outcome<Self> {
        Ok(Self {
            authorizer: Authorizer::new(),
            entities: entities(policy)?,
            templates: templates()?,
        })
    }

    /// A policy for each of these grants, which must be recursive.
    pub(crate) fn policies(&self, grants: impl Iterator<Item = Grant>) -> Outcome<PolicySet> {
        let mut policies = self.templates.clone();
        for (number, grant) in grants.enumerate() {
            let effect = if grant.permission.access == Access::Allow {
                "permit"
            } else {
                "forbid"
            };
            let template = PolicyId::new(format!("{effect}-{}", grant.permission.name));
            let slots = HashMap::from([
                (SlotId::principal(), holder_uid(grant.holder)?),
                (SlotId::resource(), resource_uid(grant.resource)?),
            ]);
            policies.link(template, PolicyId::new(number.to_string()), slots)?;
        }
        Ok(policies)
    }

    pub(crate) fn allows(&self, request: &Request, policies: &PolicySet) -> bool {
        self.authorizer
            .is_authorized(request, policies, &self.entities)
            .decision()
            == Decision::Allow
    }
}

/// Asks whether the user may read the resource.
pub(crate) fn request(user: UserId, target: ResourceId) -> Outcome<Request> {
    let action = r#"Action::"read""#.parse()?;
    Ok(Request::new(
        holder_uid(Holder::User(user))?,
        action,
        resource_uid(target)?,
        Context::empty(),
        None,
    )?)
}

/// Every group, user and resource, each with those that it is in.
fn entities(policy: &Policy) -> Outcome<Entities> {
    let mut entities = Vec::new();
    for group in policy.groups() {
        let uid = holder_uid(Holder::Group(group.id))?;
        entities.push(Entity::new_no_attrs(uid, HashSet::new()));
    }
    for user in policy.users() {
        let mut groups = HashSet::new();
        for group in policy.groups_of(user.id) {
            groups.insert(holder_uid(Holder::Group(group.id))?);
        }
        let uid = holder_uid(Holder::User(user.id))?;
        entities.push(Entity::new_no_attrs(uid, groups));
    }
    for resource in policy.services().flat_map(Resource::subtree) {
        let mut parents = HashSet::new();
        if let Some(parent) = resource.parent() {
            parents.insert(resource_uid(parent.id())?);
        }
        entities.push(Entity::new_no_attrs(resource_uid(resource.id())?, parents));
    }
    Ok(Entities::from_entities(entities, None)?)
}

/// A template for each effect and action, named like `permit-read`.
fn templates() -> Outcome<PolicySet> {
    let mut templates = PolicySet::new();
    for effect in ["permit", "forbid"] {
        for action in ["read", "browse"] {
            let id = PolicyId::new(format!("{effect}-{action}"));
            let text = format!(
                "{effect}(principal in ?principal, action == Action::\"{action}\", \
                 resource in ?resource);"
            );
            templates.add_template(Template::parse(Some(id), text)?)?;
        }
    }
    Ok(templates)
}

fn holder_uid(holder: Holder) -> Outcome<EntityUid> {
    Ok(match holder {
        Holder::User(id) => format!(r#"User::"{id}""#).parse()?,
        Holder::Group(id) => format!(r#"Group::"{id}""#).parse()?,
    })
}

fn resource_uid(id: ResourceId) -> Outcome<EntityUid> {
    Ok(format!(r#"Directory::"{id}""#).parse()?)
}
