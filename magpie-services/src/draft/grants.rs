//! Rules for grants.

use magpie_core::{Change, Grant, Holder, Permission, Resource, ResourceId, ResourceType};

use super::calendar::checked_period;
use super::{Draft, Kind, RuleError};

impl Draft {
    /// Adds a grant, unless its holder has one of that name there.
    pub fn grant(&mut self, grant: Grant) -> Result<(), RuleError> {
        let grant = grant.during(checked_period(self, grant.period)?);
        match self.held(grant.holder, grant.resource, grant.permission.name)? {
            Some(held) => Err(RuleError::Taken(Kind::Grant, held.permission.to_string())),
            None => self.record(Change::Grant(grant)),
        }
    }

    /// Adds a grant in place of any that its holder has of that name there, and returns that one.
    pub fn set_grant(&mut self, grant: Grant) -> Result<Option<Grant>, RuleError> {
        let grant = grant.during(checked_period(self, grant.period)?);
        let held = self.held(grant.holder, grant.resource, grant.permission.name)?;
        if held.map(|held| held.during(self.settled(held.period))) != Some(grant) {
            if let Some(held) = held {
                self.record(Change::Revoke(held))?;
            }
            self.record(Change::Grant(grant))?;
        }
        Ok(held)
    }

    /// Removes and returns what the holder has of that name there, whatever its access and scope.
    pub fn revoke(
        &mut self,
        holder: Holder,
        resource: ResourceId,
        name: Permission,
    ) -> Result<Option<Grant>, RuleError> {
        // A grant can outlive its service's type, and must then still be removable.
        let held = match self.resource(resource)?.grant(holder, name) {
            None => self.held(holder, resource, name)?,
            held => held,
        };
        if let Some(held) = held {
            self.record(Change::Revoke(held))?;
        }
        Ok(held)
    }

    /// Checks that a user or group exists and may hold grants.
    #[doc(hidden)]
    pub fn check_holder(&self, holder: Holder) -> Result<(), RuleError> {
        match holder {
            Holder::User(id) if self.policy().roles().anonymous_user == Some(id) => {
                return Err(RuleError::Protected(
                    Kind::User,
                    "the anonymous user holds no grant; use the anonymous group",
                ));
            }
            Holder::User(id) => {
                self.real_user(id)?;
            }
            Holder::Group(id) => {
                self.existing_group(id)?;
            }
        }
        Ok(())
    }

    /// The holder's grant of that name there. It is an error if no such grant could be made.
    fn held(
        &self,
        holder: Holder,
        resource: ResourceId,
        name: Permission,
    ) -> Result<Option<Grant>, RuleError> {
        self.check_holder(holder)?;
        let resource = self.resource(resource)?;
        self.check_permission(resource, resource.resource_type(), name)?;
        Ok(resource.grant(holder, name))
    }

    /// Checks that a resource of that type, in the same service as `near`, can carry the
    /// permission.
    pub(crate) fn check_permission(
        &self,
        near: Resource<'_>,
        resource_type: ResourceType,
        name: Permission,
    ) -> Result<(), RuleError> {
        let interface = self.site.interface(near)?;
        let allowed = interface.permissions_on(resource_type);
        if allowed.contains(&name) {
            return Ok(());
        }
        let place = if resource_type == ResourceType::Service {
            format!("{} service", interface.service_type())
        } else {
            resource_type.to_string()
        };
        Err(RuleError::Permission {
            name,
            place,
            allowed: allowed.to_vec(),
        })
    }
}

/// `user` or `group`, as site files and the API call a grant's holder.
pub fn holder_type(holder: Holder) -> &'static str {
    match holder {
        Holder::User(_) => "user",
        Holder::Group(_) => "group",
    }
}
