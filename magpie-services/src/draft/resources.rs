//! Rules for the resource tree.

use magpie_core::{
    Change, ChangeError, MAX_DEPTH, Resource, ResourceId, ResourceName, ResourceType, ServiceName,
};

use super::{Draft, Kind, RuleError};
use crate::ServiceInterface;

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
        self.record(change.displayed_as(display_name.filter(|text| !text.is_empty())))
            .map(|()| id)
    }

    /// Goes down from `from` by exact names, creating what is missing, and returns the last resource. A step needs its
    /// type only if it is missing and the service has several. Nothing is created unless all of it can be.
    pub fn ensure_path(
        &mut self,
        from: ResourceId,
        steps: &[(&str, Option<ResourceType>)],
    ) -> Result<ResourceId, RuleError> {
        let (mut at, missing) = self.plan_path(from, steps)?;
        for (name, resource_type) in missing {
            at = self.create_resource(at, &name, resource_type, None)?;
        }
        Ok(at)
    }

    /// The last resource that exists along the steps, and the ones to create under it.
    pub(crate) fn plan_path(
        &self,
        from: ResourceId,
        mut steps: &[(&str, Option<ResourceType>)],
    ) -> Result<(ResourceId, Vec<(ResourceName, ResourceType)>), RuleError> {
        let mut at = self.resource(from)?;
        while let Some((child, rest)) = steps
            .split_first()
            .and_then(|((name, _), rest)| Some((at.child(name)?, rest)))
        {
            (at, steps) = (child, rest);
        }
        if at.depth() + steps.len() > MAX_DEPTH {
            return Err(ChangeError::TooDeep.into());
        }
        let (interface, mut missing) = (
            self.site.interface(at)?,
            Vec::<(ResourceName, ResourceType)>::new(),
        );
        for (name, given) in steps {
            let resource_type = match (given, interface.resource_types_permissions()) {
                (Some(given), _) | (None, [(given, _)]) => *given,
                (None, _) => {
                    return Err(RuleError::Invalid(
                        Kind::Resource,
                        format!("a type is needed to create {name:?}"),
                    ));
                }
            };
            let above = missing
                .last()
                .map_or(at.resource_type(), |(_, resource_type)| *resource_type);
            let path = || {
                missing
                    .iter()
                    .fold(at.path(), |path, (name, _)| format!("{path}/{name}"))
            };
            check_nesting(interface, above, resource_type, path)?;
            missing.push((name.parse()?, resource_type));
        }
        Ok((at.id(), missing))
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

fn check_free(parent: Resource<'_>, name: &str) -> Result<(), RuleError> {
    parent.child(name).map_or(Ok(()), |_| {
        Err(RuleError::Taken(Kind::Resource, name.to_owned()))
    })
}

fn check_nesting(
    interface: &dyn ServiceInterface,
    above: ResourceType,
    child: ResourceType,
    parent: impl FnOnce() -> String,
) -> Result<(), RuleError> {
    let allowed = interface.children_of(above);
    if allowed.contains(&child) {
        Ok(())
    } else if allowed.is_empty() || !interface.resource_types().any(|known| known == child) {
        Err(RuleError::ForeignType {
            parent: parent(),
            child,
        })
    } else {
        Err(RuleError::Nesting {
            parent: parent(),
            child,
            allowed: allowed.to_vec(),
        })
    }
}
