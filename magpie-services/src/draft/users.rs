//! Rules for users.

use magpie_core::network::Network;
use magpie_core::{Change, Email, User, UserId, UserName, UserStatus};

use super::{AccountRules, Draft, Kind, RuleError};

/// The address of a user who was given none, as in Python Magpie.
pub fn default_email(name: &str) -> String {
    format!("{name}@mail.com")
}

impl Draft {
    /// The rules for new user names and passwords.
    pub fn rules(&self) -> &AccountRules {
        &self.rules
    }

    /// Creates a user, as a member of the anonymous group.
    pub fn create_user(&mut self, name: &UserName, email: &Email) -> Result<UserId, RuleError> {
        self.check_new_user(name, email)?;
        let id = self.policy().next_ids().user;
        self.record(Change::CreateUser(User::new(
            id,
            name.as_str(),
            email.as_str(),
        )))?;
        if let Some(public) = self.policy().roles().anonymous_group {
            self.record(Change::AddMember(id, public))?;
        }
        Ok(id)
    }

    /// Checks that [`Draft::create_user`] would succeed.
    #[doc(hidden)]
    pub fn check_new_user(&self, name: &UserName, email: &Email) -> Result<(), RuleError> {
        self.check_not_reserved(name.as_str())?;
        self.check_email_not_reserved(email)?;
        self.check_user_name(name, None)?;
        self.check_email(email, None)
    }

    /// Renames a user. Their id, sessions and grants stay.
    pub fn rename_user(&mut self, id: UserId, name: &UserName) -> Result<(), RuleError> {
        let mut user = self.editable_user(id)?;
        self.check_not_reserved(name.as_str())?;
        self.check_user_name(name, Some(id))?;
        user.name = name.to_string();
        self.update_user(user)
    }

    /// Changes a user's address.
    pub fn set_email(&mut self, id: UserId, email: &Email) -> Result<(), RuleError> {
        let mut user = self.editable_user(id)?;
        self.check_email_not_reserved(email)?;
        self.check_email(email, Some(id))?;
        user.email = email.to_string();
        self.update_user(user)
    }

    /// Changes a user's status.
    pub fn set_status(&mut self, id: UserId, status: UserStatus) -> Result<(), RuleError> {
        let mut user = self.editable_user(id)?;
        user.status = status;
        self.update_user(user)
    }

    /// Disables an account, or enables it again.
    pub fn set_disabled(&mut self, id: UserId, disabled: bool) -> Result<(), RuleError> {
        let mut user = self.editable_user(id)?;
        user.disabled = disabled;
        self.update_user(user)
    }

    /// Voids every session ticket that the user was given up to the Unix time `now`.
    pub fn end_sessions(&mut self, id: UserId, now: u64) -> Result<(), RuleError> {
        let mut user = self.real_user(id)?.clone();
        // Tickets count in seconds, so those of this second must go too; new ones are dated from
        // the next.
        user.sessions_from = user
            .sessions_from
            .max(u32::try_from(now).unwrap_or(u32::MAX))
            .saturating_add(1);
        self.update_user(user)
    }

    /// Deletes a user, with their memberships, grants and tokens.
    pub fn delete_user(&mut self, id: UserId) -> Result<(), RuleError> {
        self.editable_user(id)?;
        self.record(Change::DeleteUser(id))
    }

    /// The user, unless they are the anonymous one or the administrator whom the settings name.
    #[doc(hidden)]
    pub fn editable_user(&self, id: UserId) -> Result<User, RuleError> {
        if self.policy().roles().administrator == Some(id) {
            return Err(RuleError::Protected(
                Kind::User,
                "the built-in administrator is set by MAGPIE_ADMIN_USER and MAGPIE_ADMIN_PASSWORD",
            ));
        }
        self.real_user(id).cloned()
    }

    /// The user, unless they are the anonymous one, or stand for another node.
    #[doc(hidden)]
    pub fn real_user(&self, id: UserId) -> Result<&User, RuleError> {
        if self.policy().roles().anonymous_user == Some(id) {
            return Err(RuleError::Protected(
                Kind::User,
                "the anonymous user cannot be changed",
            ));
        }
        if Network::of(self.policy()).node(id).is_some() {
            return Err(RuleError::Protected(
                Kind::User,
                "a node's user follows its node, and holds no grant; use the node's group",
            ));
        }
        self.policy()
            .user(id)
            .ok_or_else(|| RuleError::Missing(Kind::User, id.to_string()))
    }

    fn update_user(&mut self, user: User) -> Result<(), RuleError> {
        if self.policy().user(user.id) == Some(&user) {
            Ok(())
        } else {
            self.record(Change::UpdateUser(user))
        }
    }

    fn is_built_in(&self, user: Option<&User>) -> bool {
        let roles = self.policy().roles();
        user.is_some_and(|user| {
            [roles.administrator, roles.anonymous_user].contains(&Some(user.id))
        })
    }

    fn check_not_reserved(&self, name: &str) -> Result<(), RuleError> {
        // In a path, `current` stands for the caller.
        if name == "current"
            || self.is_built_in(self.policy().user_named(name))
            || self.is_kept_for_nodes(name)
        {
            return Err(RuleError::Reserved(Kind::User, name.to_owned()));
        }
        Ok(())
    }

    fn check_email_not_reserved(&self, email: &Email) -> Result<(), RuleError> {
        let is_of_node = self.is_kept_for_nodes(email.as_str())
            && email.as_str().to_lowercase().ends_with(&default_email(""));
        if is_of_node || self.is_built_in(self.policy().user_with_email(email.as_str())) {
            return Err(RuleError::Reserved(Kind::Email, email.to_string()));
        }
        Ok(())
    }

    /// `owner` is the user who may have the name already.
    fn check_user_name(&self, name: &UserName, owner: Option<UserId>) -> Result<(), RuleError> {
        self.rules.check_user_name(name)?;
        match self.policy().user_named(name.as_str()) {
            Some(other) if Some(other.id) != owner => {
                Err(RuleError::Taken(Kind::User, name.to_string()))
            }
            _ => Ok(()),
        }
    }

    /// `owner` is the user who may have the address already.
    fn check_email(&self, email: &Email, owner: Option<UserId>) -> Result<(), RuleError> {
        match self.policy().user_with_email(email.as_str()) {
            Some(other) if Some(other.id) != owner => {
                Err(RuleError::Taken(Kind::Email, email.to_string()))
            }
            _ => Ok(()),
        }
    }
}
