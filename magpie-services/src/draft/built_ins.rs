//! The accounts that every site has.

use magpie_core::{Change, Group, GroupId, User, UserId};

use super::users::default_email;
use super::{Draft, Kind, RuleError};

/// The names of the built-in accounts.
///
/// [`Draft::ensure_built_ins`] has an example.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BuiltIns {
    /// The administrator whom the settings name, if there is one.
    pub administrator: Option<String>,
    /// The group whose members may do everything.
    pub administrators: String,
    /// The group that users from an outside provider join.
    pub users: String,
    /// The user who stands for the public, and their group.
    pub anonymous: String,
}

impl Default for BuiltIns {
    fn default() -> Self {
        Self {
            administrator: None,
            administrators: "administrators".to_owned(),
            users: "users".to_owned(),
            anonymous: "anonymous".to_owned(),
        }
    }
}

impl BuiltIns {
    /// Refuses names that would make administrators of the public.
    fn check_distinct(&self) -> Result<(), RuleError> {
        if self.administrators.eq_ignore_ascii_case(&self.anonymous)
            || self.administrators.eq_ignore_ascii_case(&self.users)
        {
            return Err(RuleError::Protected(
                Kind::Group,
                "the administrators' group cannot also be a public one",
            ));
        }
        if let Some(administrator) = &self.administrator
            && administrator.eq_ignore_ascii_case(&self.anonymous)
        {
            return Err(RuleError::Protected(
                Kind::User,
                "the administrator cannot be the anonymous user",
            ));
        }
        Ok(())
    }
}

impl Draft {
    /// Creates the built-in accounts that are missing, and gives them their roles.
    ///
    /// ```
    /// use magpie_services::{BuiltIns, Draft, Site};
    ///
    /// let mut draft = Draft::new(Site::default());
    /// draft.ensure_built_ins(&BuiltIns::default())?;
    /// assert_eq!(draft.policy().anonymous().user().map(|user| user.name.as_str()), Some("anonymous"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn ensure_built_ins(&mut self, names: &BuiltIns) -> Result<(), RuleError> {
        names.check_distinct()?;
        let mut roles = self.policy().roles();
        let everything = "Members may do everything on every service";
        let administrators = self.ensure_group(&names.administrators, Some(everything))?;
        let public =
            self.ensure_group(&names.anonymous, Some("Everyone whether signed in or not"))?;
        roles.administrators = Some(administrators);
        roles.anonymous_group = Some(public);
        roles.users = Some(self.ensure_group(&names.users, None)?);
        if let Some(name) = &names.administrator {
            roles.administrator = Some(self.ensure_member(name, administrators)?);
        }
        roles.anonymous_user = Some(self.ensure_member(&names.anonymous, public)?);
        if roles == self.policy().roles() {
            Ok(())
        } else {
            self.record(Change::SetRoles(roles))
        }
    }

    /// Creates the group if it is missing. One with a fixed description is also kept
    /// undiscoverable.
    fn ensure_group(
        &mut self,
        name: &str,
        fixed_description: Option<&str>,
    ) -> Result<GroupId, RuleError> {
        let old = self.policy().group_like(name).cloned();
        let mut group = old
            .clone()
            .unwrap_or_else(|| Group::new(self.policy().next_ids().group, name));
        if let Some(description) = fixed_description {
            group.description = Some(description.to_owned());
            group.discoverable = false;
        }
        let id = group.id;
        match old {
            None => self.record(Change::CreateGroup(group))?,
            Some(old) if old != group => self.record(Change::UpdateGroup(group))?,
            Some(_) => {}
        }
        Ok(id)
    }

    fn ensure_member(&mut self, name: &str, group: GroupId) -> Result<UserId, RuleError> {
        let id = match self.policy().user_named(name) {
            Some(user) => user.id,
            None => {
                let id = self.policy().next_ids().user;
                self.record(Change::CreateUser(User::new(id, name, default_email(name))))?;
                id
            }
        };
        if !self.policy().is_member(id, group) {
            self.record(Change::AddMember(id, group))?;
        }
        Ok(id)
    }
}
