//! The site as Cedar's best practices model it: users in groups, resources in containers, and a template-linked
//! policy for each grant, with the principal and the resource in its scope.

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
        let mut entities = Vec::new();
        for group in policy.groups() {
            entities.push(Entity::new_no_attrs(
                holder(Holder::Group(group.id))?,
                HashSet::new(),
            ));
        }
        for user in policy.users() {
            let groups = policy
                .groups_of(user.id)
                .map(|group| holder(Holder::Group(group.id)));
            entities.push(Entity::new_no_attrs(
                holder(Holder::User(user.id))?,
                groups.collect::<Outcome<_>>()?,
            ));
        }
        for node in policy.services().flat_map(Resource::subtree) {
            let parent = node
                .parent()
                .into_iter()
                .map(|parent| resource(parent.id()));
            entities.push(Entity::new_no_attrs(
                resource(node.id())?,
                parent.collect::<Outcome<_>>()?,
            ));
        }
        let mut templates = PolicySet::new();
        for effect in ["permit", "forbid"] {
            for action in ["read", "browse"] {
                let text = format!(
                    r#"{effect}(principal in ?principal, action == Action::"{action}", resource in ?resource);"#
                );
                templates.add_template(Template::parse(
                    Some(PolicyId::new(format!("{effect}-{action}"))),
                    text,
                )?)?;
            }
        }
        Ok(Self {
            authorizer: Authorizer::new(),
            entities: Entities::from_entities(entities, None)?,
            templates,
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
            let slots = [
                (SlotId::principal(), holder(grant.holder)?),
                (SlotId::resource(), resource(grant.resource)?),
            ];
            let template = PolicyId::new(format!("{effect}-{}", grant.permission.name));
            policies.link(
                template,
                PolicyId::new(number.to_string()),
                HashMap::from(slots),
            )?;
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
        holder(Holder::User(user))?,
        action,
        resource(target)?,
        Context::empty(),
        None,
    )?)
}

fn holder(holder: Holder) -> Outcome<EntityUid> {
    Ok(match holder {
        Holder::User(id) => format!(r#"User::"{id}""#).parse()?,
        Holder::Group(id) => format!(r#"Group::"{id}""#).parse()?,
    })
}

fn resource(id: ResourceId) -> Outcome<EntityUid> {
    Ok(format!(r#"Directory::"{id}""#).parse()?)
}
