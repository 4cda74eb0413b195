//! Changes to users, groups and tokens. Each checks everything before it writes anything.

use std::sync::Arc;

use compact_str::CompactString;

use super::{Account, Policy};
use crate::ChangeError::{self, Exists, Missing};
use crate::network::NetworkChange;
use crate::{Group, GroupId, Holder, Period, Roles, Token, TokenId, User, UserId, fold_name};

impl Policy {
    pub(super) fn create_user(&mut self, user: &User) -> Result<(), ChangeError> {
        if self.user(user.id).is_some() {
            return Err(Exists(format!("user {}", user.id)));
        }
        self.check_user_is_unique(user)?;
        self.index_user(user);
        let account = Account {
            user: user.clone(),
            groups: Vec::new(),
            periods: Vec::new(),
            tokens: Default::default(),
        };
        self.users.insert(user.id.get(), Arc::new(account));
        self.next_ids.user = self.next_ids.user.max(user.id.next());
        Ok(())
    }

    pub(super) fn update_user(&mut self, user: &User) -> Result<(), ChangeError> {
        self.check_user_is_unique(user)?;
        let old = std::mem::replace(&mut self.account_mut(user.id)?.user, user.clone());
        self.unindex_user(&old);
        self.index_user(user);
        Ok(())
    }

    pub(super) fn delete_user(&mut self, id: UserId) -> Result<(), ChangeError> {
        let account = self
            .users
            .remove(id.get())
            .ok_or_else(|| Missing(format!("user {id}")))?;
        self.unindex_user(&account.user);
        self.network.forget_user(id);
        self.dated_members.remove_mut(&id);
        self.drop_void_offices();
        for group in &account.groups {
            self.members.remove_mut(&(*group, id));
        }
        for token in &account.tokens {
            self.tokens.remove(token.get());
        }
        for role in [
            &mut self.roles.administrator,
            &mut self.roles.anonymous_user,
        ] {
            role.take_if(|user| *user == id);
        }
        self.remove_grants_of(Holder::User(id))
    }

    pub(super) fn create_group(&mut self, group: &Group) -> Result<(), ChangeError> {
        if self.group(group.id).is_some() {
            return Err(Exists(format!("group {}", group.id)));
        }
        self.put_group(group)
    }

    pub(super) fn update_group(&mut self, group: &Group) -> Result<(), ChangeError> {
        self.check_holder(Holder::Group(group.id))?;
        self.put_group(group)
    }

    fn put_group(&mut self, group: &Group) -> Result<(), ChangeError> {
        if let Some(other) = self.group_like(&group.name)
            && other.id != group.id
        {
            return Err(Exists(format!("group {:?}", group.name)));
        }
        if let Some(old) = self.groups.remove(group.id.get()) {
            self.groups_by_name.remove_mut(&index_key(&old.name));
        }
        self.groups_by_name
            .insert_mut(index_key(&group.name), group.id);
        self.groups.insert(group.id.get(), Arc::new(group.clone()));
        self.next_ids.group = self.next_ids.group.max(group.id.next());
        Ok(())
    }

    pub(super) fn delete_group(&mut self, id: GroupId) -> Result<(), ChangeError> {
        let group = self
            .groups
            .remove(id.get())
            .ok_or_else(|| Missing(format!("group {id}")))?;
        self.groups_by_name.remove_mut(&index_key(&group.name));
        let members: Vec<_> = self.members(id).map(|user| user.id).collect();
        for user in members {
            self.remove_member(user, id)?;
        }
        for role in [
            &mut self.roles.administrators,
            &mut self.roles.anonymous_group,
            &mut self.roles.users,
        ] {
            role.take_if(|group| *group == id);
        }
        self.drop_void_offices();
        self.remove_grants_of(Holder::Group(id))
    }

    pub(super) fn add_member(&mut self, user: UserId, group: GroupId) -> Result<(), ChangeError> {
        self.check_holder(Holder::Group(group))?;
        let groups = &mut self.account_mut(user)?.groups;
        let Err(at) = groups.binary_search(&group) else {
            return Err(Exists(format!(
                "the membership of user {user} in group {group}"
            )));
        };
        groups.insert(at, group);
        self.members.insert_mut((group, user));
        Ok(())
    }

    pub(super) fn remove_member(
        &mut self,
        user: UserId,
        group: GroupId,
    ) -> Result<(), ChangeError> {
        self.date_member(user, group, Period::ALWAYS)?;
        self.members.remove_mut(&(group, user));
        self.account_mut(user)?
            .groups
            .retain(|other| *other != group);
        Ok(())
    }

    pub(super) fn date_member(
        &mut self,
        user: UserId,
        group: GroupId,
        period: Period,
    ) -> Result<(), ChangeError> {
        if !self.is_member(user, group) {
            return Err(Missing(format!(
                "membership of user {user} in group {group}"
            )));
        }
        let periods = &mut self.account_mut(user)?.periods;
        periods.retain(|(other, _)| *other != group);
        if !period.is_always() {
            periods.push((group, period));
            periods.sort_unstable();
        }
        if periods.is_empty() {
            self.dated_members.remove_mut(&user);
        } else {
            self.dated_members.insert_mut(user);
        }
        Ok(())
    }

    pub(super) fn set_roles(&mut self, roles: Roles) -> Result<(), ChangeError> {
        let groups = [roles.administrators, roles.anonymous_group, roles.users];
        for group in groups.into_iter().flatten() {
            self.check_holder(Holder::Group(group))?;
        }
        let users = [roles.anonymous_user, roles.administrator];
        for user in users.into_iter().flatten() {
            self.check_holder(Holder::User(user))?;
        }
        self.roles = roles;
        Ok(())
    }

    pub(super) fn create_token(&mut self, token: &Token) -> Result<(), ChangeError> {
        if self.token(token.id).is_some() {
            return Err(Exists(format!("token {}", token.id)));
        }
        self.account_mut(token.owner)?.tokens.insert_mut(token.id);
        self.tokens.insert(token.id.get(), Arc::new(token.clone()));
        self.next_ids.token = self.next_ids.token.max(token.id.next());
        Ok(())
    }

    pub(super) fn revoke_token(&mut self, id: TokenId) -> Result<(), ChangeError> {
        let token = self
            .tokens
            .remove(id.get())
            .ok_or_else(|| Missing(format!("token {id}")))?;
        self.account_mut(token.owner)?.tokens.remove_mut(&id);
        Ok(())
    }

    pub(super) fn change_network(&mut self, change: &NetworkChange) -> Result<(), ChangeError> {
        self.check_holder(Holder::User(change.node()))?;
        match change {
            NetworkChange::PutNode(node) => {
                self.check_holder(Holder::Group(node.group))?;
                self.check_holder(Holder::Group(node.shared_group))?;
            }
            NetworkChange::PutRemoteUser {
                linked: Some(user), ..
            } => self.check_holder(Holder::User(*user))?,
            _ => {}
        }
        self.network.apply(change)
    }

    pub(super) fn check_holder(&self, holder: Holder) -> Result<(), ChangeError> {
        match (self.holder_name(holder), holder) {
            (Some(_), _) => Ok(()),
            (None, Holder::User(id)) => Err(Missing(format!("user {id}"))),
            (None, Holder::Group(id)) => Err(Missing(format!("group {id}"))),
        }
    }

    fn remove_grants_of(&mut self, holder: Holder) -> Result<(), ChangeError> {
        let grants: Vec<_> = self.grants_of(holder).collect();
        for grant in grants {
            self.remove_grant(grant)?;
        }
        Ok(())
    }

    fn account_mut(&mut self, id: UserId) -> Result<&mut Account, ChangeError> {
        self.users
            .get_mut(id.get())
            .map(Arc::make_mut)
            .ok_or_else(|| Missing(format!("user {id}")))
    }

    fn check_user_is_unique(&self, user: &User) -> Result<(), ChangeError> {
        if let Some(other) = self.user_named(&user.name)
            && other.id != user.id
        {
            return Err(Exists(format!("user {:?}", user.name)));
        }
        if let Some(other) = self.user_with_email(&user.email)
            && other.id != user.id
        {
            return Err(Exists(format!("a user with the address {:?}", user.email)));
        }
        Ok(())
    }

    fn index_user(&mut self, user: &User) {
        self.users_by_name
            .insert_mut(index_key(&user.name), user.id);
        self.users_by_email
            .insert_mut(index_key(&user.email), user.id);
    }

    fn unindex_user(&mut self, user: &User) {
        self.users_by_name.remove_mut(&index_key(&user.name));
        self.users_by_email.remove_mut(&index_key(&user.email));
    }
}

/// The form in which the indexes hold a name or an address.
fn index_key(name: &str) -> CompactString {
    fold_name(name).into()
}
