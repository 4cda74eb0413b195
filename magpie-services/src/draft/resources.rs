//! Rules for the resource tree.

use magpie_core::{
    Change, ChangeError, MAX_DEPTH, Resource, ResourceId, ResourceName, ResourceType, ServiceName,
};

use super::default_type::{Position, TypeGuess};
use super::{Draft, Kind, RuleError};
use crate::ServiceInterface;

/// How far a path exists, and what is to be created under that.
pub(crate) struct PathPlan {
    /// The last resource of the path that exists.
    pub(crate) reached: ResourceId,
    /// The rest of the path, parents first.
    pub(crate) missing: Vec<MissingResource>,
}

/// A resource that a [`PathPlan`] would create.
pub(crate) struct MissingResource {
    pub(crate) name: ResourceName,
    pub(crate) resource_type: ResourceType,
}

impl Draft {
    /// Creates a resource under a service or another resource.
    pub fn create_resource(
        &mut self,
        parent: ResourceId,
        name: &ResourceName,
        resource_type: ResourceType,
        display_name: Option<&str>,
    ) -> Result<ResourceId, RuleError> {
        let above = self.resource(parent)?;
        check_nesting(
            self.site.interface(above)?,
            above.resource_type(),
            resource_type,
            || above.path(),
        )?;
        check_free(above, name.as_str())?;
        super::check_text(Kind::Resource, display_name)?;
        let id = self.policy().next_ids().resource;
        let change = Change::create_resource(id, parent, name.as_str(), resource_type);
        self.record(change.displayed_as(display_name.filter(|text| !text.is_empty())))?;
        Ok(id)
    }

    /// Goes down from `from` by exact names, creating what is missing, and returns the last
    /// resource. A step needs its type only if it is missing and the service has several. Nothing
    /// is created unless all of it can be.
    pub fn ensure_path(
        &mut self,
        from: ResourceId,
        steps: &[(&str, Option<ResourceType>)],
    ) -> Result<ResourceId, RuleError> {
        let plan = self.plan_path(from, steps, TypeGuess::Never)?;
        self.create_planned(&plan, None)
    }

    /// Checks that the steps can be followed or created, and changes nothing.
    pub(crate) fn plan_path(
        &self,
        from: ResourceId,
        mut steps: &[(&str, Option<ResourceType>)],
        guess: TypeGuess,
    ) -> Result<PathPlan, RuleError> {
        let mut reached = self.resource(from)?;
        while let [(name, _), rest @ ..] = steps
            && let Some(child) = reached.child(name)
        {
            reached = child;
            steps = rest;
        }
        if reached.depth() + steps.len() > MAX_DEPTH {
            return Err(ChangeError::TooDeep.into());
        }
        let interface = self.site.interface(reached)?;
        let mut missing = Vec::new();
        let mut parent_type = reached.resource_type();
        let end_type = steps.last().and_then(|(_, given_type)| *given_type);
        for (name, given_type) in steps {
            let position = Position {
                parent_type,
                end_type,
                is_end: missing.len() + 1 == steps.len(),
            };
            let parent_path = || planned_path(reached, &missing);
            let resource_type = match given_type.or_else(|| guess.type_at(interface, position)) {
                Some(resource_type) => resource_type,
                None if guess == TypeGuess::Never => {
                    return Err(RuleError::Invalid(
                        Kind::Resource,
                        format!("a type is needed to create {name:?}"),
                    ));
                }
                None => {
                    return Err(RuleError::Childless {
                        parent: parent_path(),
                        parent_type,
                    });
                }
            };
            check_nesting(interface, parent_type, resource_type, parent_path)?;
            missing.push(MissingResource {
                name: name.parse()?,
                resource_type,
            });
            parent_type = resource_type;
        }
        Ok(PathPlan {
            reached: reached.id(),
            missing,
        })
    }

    /// Creates what the plan finds missing, and returns the path's last resource. That one alone
    /// gets the display name, and only if it is new.
    pub(crate) fn create_planned(
        &mut self,
        plan: &PathPlan,
        display_name: Option<&str>,
    ) -> Result<ResourceId, RuleError> {
        let Some((last, above)) = plan.missing.split_last() else {
            return Ok(plan.reached);
        };
        let mut parent = plan.reached;
        for step in above {
            parent = self.create_resource(parent, &step.name, step.resource_type, None)?;
        }
        self.create_resource(parent, &last.name, last.resource_type, display_name)
    }

    /// Renames a resource, which keeps its display name, or a service.
    pub fn rename_resource(&mut self, id: ResourceId, name: &str) -> Result<(), RuleError> {
        let resource = self.resource(id)?;
        match resource.parent() {
            _ if resource.name() == name => return Ok(()),
            Some(parent) => check_free(parent, name.parse::<ResourceName>()?.as_str())?,
            None => {
                self.check_service_name(name)?;
                name.parse::<ServiceName>()?;
            }
        }
        self.record(Change::RenameResource(id, name.to_owned()))
    }

    /// Deletes a service or a resource, with everything under it and every grant there.
    pub fn delete_resource(&mut self, id: ResourceId) -> Result<(), RuleError> {
        self.resource(id)?;
        self.record(Change::DeleteResource(id))
    }

    /// The service or resource of that id.
    pub fn resource(&self, id: ResourceId) -> Result<Resource<'_>, RuleError> {
        self.policy()
            .resource(id)
            .ok_or_else(|| RuleError::missing_resource(id))
    }
}

/// A resource to add, with whatever is missing above it.
pub struct NewPath<'a> {
    /// The names above the resource.
    pub above: &'a [&'a str],
    /// Its own name.
    pub name: &'a str,
    /// Its type, if one is asked for.
    pub resource_type: Option<ResourceType>,
    /// The name to show, if it is another.
    pub display_name: Option<&'a str>,
    /// How the types that are not given are chosen.
    pub guess: TypeGuess,
}

impl NewPath<'_> {
    /// Creates the path under `from`, and returns its last resource, which must be new.
    pub fn create(&self, draft: &mut Draft, from: ResourceId) -> Result<ResourceId, RuleError> {
        let mut steps: Vec<_> = self.above.iter().map(|name| (*name, None)).collect();
        steps.push((self.name, self.resource_type));
        let plan = draft.plan_path(from, &steps, self.guess)?;
        if plan.missing.is_empty() {
            return Err(RuleError::Taken(Kind::Resource, self.name.to_owned()));
        }
        draft.create_planned(&plan, self.display_name)
    }
}

/// Checks that a service's type has a place for each of its resources and grants, as after a change of type.
pub fn check_tree(draft: &Draft, service: ResourceId) -> Result<(), RuleError> {
    let service = draft.resource(service)?;
    let interface = draft.site.interface(service)?;
    let check = |resource: Resource<'_>| {
        if let Some(parent) = resource.parent() {
            check_nesting(
                interface,
                parent.resource_type(),
                resource.resource_type(),
                || parent.path(),
            )?;
        }
        resource.grants().try_for_each(|grant| {
            draft.check_permission(resource, resource.resource_type(), grant.permission.name)
        })
    };
    for resource in service.subtree() {
        check(resource).map_err(|cause| {
            let new_type = interface.service_type();
            RuleError::Invalid(
                Kind::Service,
                format!(
                    "the type {new_type} does not fit {:?}: {cause}",
                    resource.path()
                ),
            )
        })?;
    }
    Ok(())
}

fn planned_path(reached: Resource<'_>, missing: &[MissingResource]) -> String {
    let mut path = reached.path();
    for step in missing {
        path.push('/');
        path.push_str(step.name.as_str());
    }
    path
}

fn check_free(parent: Resource<'_>, name: &str) -> Result<(), RuleError> {
    match parent.child(name) {
        Some(_) => Err(RuleError::Taken(Kind::Resource, name.to_owned())),
        None => Ok(()),
    }
}

fn check_nesting(
    interface: &dyn ServiceInterface,
    parent_type: ResourceType,
    child: ResourceType,
    parent_path: impl FnOnce() -> String,
) -> Result<(), RuleError> {
    let allowed = interface.children_of(parent_type);
    if allowed.contains(&child) {
        Ok(())
    } else if allowed.is_empty() || !interface.resource_types().any(|known| known == child) {
        Err(RuleError::ForeignType {
            parent: parent_path(),
            child,
        })
    } else {
        Err(RuleError::Nesting {
            parent: parent_path(),
            child,
            allowed: allowed.to_vec(),
        })
    }
}
