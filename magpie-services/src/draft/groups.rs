//! Rules for groups and their members.

use magpie_core::network::Network;
use magpie_core::{Change, Group, GroupId, GroupName, UserId};

use super::{Draft, Kind, RuleError};

impl Draft {
    /// Creates a group. `describe` sets its description, terms and whether it is discoverable.
    pub fn create_group(
        &mut self,
        name: &GroupName,
        describe: impl FnOnce(&mut Group),
    ) -> Result<GroupId, RuleError> {
        self.check_not_kept_for_nodes(name.as_str())?;
        self.create_any_group(name, describe)
    }

    /// The same, with a name that may be kept for a node. A site file may grant to a node that is registered later.
    pub(crate) fn create_any_group(
        &mut self,
        name: &GroupName,
        describe: impl FnOnce(&mut Group),
    ) -> Result<GroupId, RuleError> {
        let id = self.policy().next_ids().group;
        let mut group = Group::new(id, "");
        describe(&mut group);
        // Set last, so that `describe` cannot replace the id or the checked name.
        group.id = id;
        group.name = name.to_string();
        self.check_group(&mut group)?;
        self.record(Change::CreateGroup(group))?;
        Ok(id)
    }

    /// Edits a group's name, description or whether it is discoverable. Its terms never change,
    /// since its members have accepted them. Returns whether anything changed.
    pub fn update_group(
        &mut self,
        id: GroupId,
        edit: impl FnOnce(&mut Group),
    ) -> Result<bool, RuleError> {
        let old = self.editable_group(id)?.clone();
        let mut group = old.clone();
        edit(&mut group);
        // An imported group may keep a name that a new group could not have.
        if group.name != old.name {
            self.check_not_of_nodes(id)?;
            group.name.parse::<GroupName>()?;
            self.check_not_kept_for_nodes(&group.name)?;
        }
        if group.id != old.id || group.terms != old.terms {
            return Err(RuleError::Protected(
                Kind::Group,
                "a group's terms cannot change",
            ));
        }
        self.check_group(&mut group)?;
        if group == old {
            return Ok(false);
        }
        self.record(Change::UpdateGroup(group))?;
        Ok(true)
    }

    /// Deletes a group, with its memberships and grants.
    pub fn delete_group(&mut self, id: GroupId) -> Result<(), RuleError> {
        self.editable_group(id)?;
        self.check_not_of_nodes(id)?;
        self.record(Change::DeleteGroup(id))
    }

    /// Makes a user a member at once. Any terms of the group are taken as accepted.
    pub fn add_member(&mut self, user: UserId, group: GroupId) -> Result<(), RuleError> {
        self.check_new_member(user, group)?;
        self.record(Change::AddMember(user, group))
    }

    /// Checks that [`Draft::add_member`] would succeed.
    #[doc(hidden)]
    pub fn check_new_member(&self, user: UserId, group: GroupId) -> Result<(), RuleError> {
        let user = self.real_user(user)?;
        let group = self.existing_group(group)?;
        if self.policy().is_member(user.id, group.id) {
            return Err(RuleError::Taken(
                Kind::Membership,
                format!("{} in {}", user.name, group.name),
            ));
        }
        Ok(())
    }

    /// Takes a user out of a group, if they are in it.
    pub fn remove_member(&mut self, user: UserId, group: GroupId) -> Result<(), RuleError> {
        self.real_user(user)?;
        if self.policy().roles().anonymous_group == Some(self.existing_group(group)?.id) {
            return Err(RuleError::Protected(
                Kind::Group,
                "nobody can leave the anonymous group",
            ));
        }
        if self.policy().is_member(user, group) {
            self.record(Change::RemoveMember(user, group))
        } else {
            Ok(())
        }
    }

    /// The group, unless it is the administrators' or the anonymous one.
    #[doc(hidden)]
    pub fn editable_group(&self, id: GroupId) -> Result<&Group, RuleError> {
        let roles = self.policy().roles();
        if [roles.administrators, roles.anonymous_group].contains(&Some(id)) {
            return Err(RuleError::Protected(
                Kind::Group,
                "the administrators' and anonymous groups cannot be changed",
            ));
        }
        self.existing_group(id)
    }

    fn check_not_of_nodes(&self, group: GroupId) -> Result<(), RuleError> {
        if Network::of(self.policy()).has_group(group) {
            return Err(RuleError::Protected(
                Kind::Group,
                "the groups of nodes follow those, and cannot be renamed or deleted",
            ));
        }
        Ok(())
    }

    fn check_not_kept_for_nodes(&self, name: &str) -> Result<(), RuleError> {
        if self.is_kept_for_nodes(name) {
            return Err(RuleError::Reserved(Kind::Group, name.to_owned()));
        }
        Ok(())
    }

    pub(super) fn existing_group(&self, id: GroupId) -> Result<&Group, RuleError> {
        self.policy()
            .group(id)
            .ok_or_else(|| RuleError::Missing(Kind::Group, id.to_string()))
    }

    /// Checks a group's texts and that its name is free. An empty text becomes none.
    fn check_group(&self, group: &mut Group) -> Result<(), RuleError> {
        for text in [&mut group.description, &mut group.terms] {
            text.take_if(|text| text.is_empty());
            super::check_text(Kind::Group, text.as_deref())?;
        }
        match self.policy().group_like(&group.name) {
            Some(other) if other.id != group.id => {
                Err(RuleError::Taken(Kind::Group, group.name.clone()))
            }
            _ => Ok(()),
        }
    }
}
