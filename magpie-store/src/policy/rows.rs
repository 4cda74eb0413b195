//! The rows that hold a policy, each with its way to and from the type that it stores.

use diesel::prelude::*;
use magpie_core::{
    Access, Grant, Group, GroupId, Holder, Period, PermissionSet, ResourceId, Scope, Service,
    Token, User, UserId, UserStatus,
};

use crate::StoreError;
use crate::database::schema::{grants, groups, memberships, resources, services, tokens, users};
use crate::database::{narrow, resource_key, signed, to_json};

/// A user without their password's hash, which is no part of a policy.
#[derive(Insertable, AsChangeset, Queryable, Selectable)]
#[diesel(table_name = users)]
pub(super) struct UserRow {
    id: i64,
    user_name: String,
    email: String,
    status: i64,
    disabled: bool,
    sessions_from: i64,
}

impl UserRow {
    pub(super) fn new(user: &User) -> Self {
        Self {
            id: user.id.get().into(),
            user_name: user.name.clone(),
            email: user.email.clone(),
            status: user.status.number().into(),
            disabled: user.disabled,
            sessions_from: user.sessions_from.into(),
        }
    }

    pub(super) fn into_user(self) -> Result<User, StoreError> {
        let mut user = User::new(UserId::new(narrow(self.id)?), self.user_name, self.email);
        if self.status == i64::from(UserStatus::WebhookError.number()) {
            user.status = UserStatus::WebhookError;
        }
        user.disabled = self.disabled;
        user.sessions_from = narrow(self.sessions_from)?;
        Ok(user)
    }
}

#[derive(Insertable, AsChangeset, Queryable)]
#[diesel(table_name = groups, treat_none_as_null = true)]
pub(super) struct GroupRow {
    id: i64,
    group_name: String,
    description: Option<String>,
    discoverable: bool,
    terms: Option<String>,
}

impl GroupRow {
    pub(super) fn new(group: &Group) -> Self {
        Self {
            id: group.id.get().into(),
            group_name: group.name.clone(),
            description: group.description.clone(),
            discoverable: group.discoverable,
            terms: group.terms.clone(),
        }
    }

    pub(super) fn into_group(self) -> Result<Group, StoreError> {
        let mut group = Group::new(GroupId::new(narrow(self.id)?), self.group_name);
        group.description = self.description;
        group.discoverable = self.discoverable;
        group.terms = self.terms;
        Ok(group)
    }
}

#[derive(Insertable, AsChangeset, Queryable)]
#[diesel(table_name = memberships, primary_key(user_id, group_id), treat_none_as_null = true)]
pub(super) struct MembershipRow {
    pub(super) user_id: i64,
    pub(super) group_id: i64,
    starts_at: Option<i64>,
    ends_at: Option<i64>,
}

impl MembershipRow {
    pub(super) fn new(user: UserId, group: GroupId, period: Period) -> Self {
        Self {
            user_id: user.get().into(),
            group_id: group.get().into(),
            starts_at: period.start().map(signed),
            ends_at: period.end().map(signed),
        }
    }

    pub(super) fn period(&self) -> Result<Period, StoreError> {
        period_of(self.starts_at, self.ends_at)
    }
}

fn period_of(starts_at: Option<i64>, ends_at: Option<i64>) -> Result<Period, StoreError> {
    let start = starts_at.map(narrow).transpose()?;
    let end = ends_at.map(narrow).transpose()?;
    Period::new(start, end).ok_or_else(|| StoreError::corrupt("a period ends before it starts"))
}

/// A token without the hash of its secret, which is no part of a policy.
#[derive(Insertable)]
#[diesel(table_name = tokens)]
pub(super) struct TokenRow {
    id: i64,
    user_id: i64,
    /// The token, as JSON.
    record: String,
}

impl TokenRow {
    pub(super) fn new(token: &Token) -> Result<Self, StoreError> {
        Ok(Self {
            id: token.id.get().into(),
            user_id: token.owner.get().into(),
            record: to_json(token)?,
        })
    }
}

/// The settings of the service whose root is the resource of the same id.
#[derive(Insertable, Queryable)]
#[diesel(table_name = services)]
pub(super) struct ServiceRow {
    pub(super) id: i32,
    /// The service, as JSON.
    pub(super) record: String,
}

impl ServiceRow {
    pub(super) fn new(id: ResourceId, service: &Service) -> Result<Self, StoreError> {
        Ok(Self {
            id: resource_key(id)?,
            record: to_json(service)?,
        })
    }
}

#[derive(Queryable)]
pub(super) struct ResourceRow {
    pub(super) id: i32,
    pub(super) parent_id: Option<i32>,
    pub(super) name: String,
    pub(super) display_name: Option<String>,
    pub(super) resource_type: String,
}

/// A [`ResourceRow`] that borrows its text from a change, since one write may create very many.
#[derive(Insertable)]
#[diesel(table_name = resources, treat_none_as_default_value = false)]
pub(super) struct NewResourceRow<'a> {
    pub(super) id: i32,
    pub(super) parent_id: Option<i32>,
    pub(super) name: &'a str,
    pub(super) display_name: Option<&'a str>,
    pub(super) resource_type: &'a str,
}

#[derive(Insertable, Queryable)]
#[diesel(table_name = grants, treat_none_as_default_value = false)]
pub(super) struct GrantRow {
    pub(super) resource_id: i32,
    /// Whether `holder_id` is a group's id, and not a user's.
    pub(super) of_group: bool,
    pub(super) holder_id: i64,
    pub(super) name: String,
    denies: bool,
    is_recursive: bool,
    starts_at: Option<i64>,
    ends_at: Option<i64>,
}

impl GrantRow {
    pub(super) fn new(grant: &Grant) -> Result<Self, StoreError> {
        Ok(Self {
            resource_id: resource_key(grant.resource)?,
            of_group: matches!(grant.holder, Holder::Group(_)),
            holder_id: holder_key(grant.holder),
            name: grant.permission.name.to_string(),
            denies: grant.permission.access == Access::Deny,
            is_recursive: grant.permission.scope == Scope::Recursive,
            starts_at: grant.period.start().map(signed),
            ends_at: grant.period.end().map(signed),
        })
    }

    pub(super) fn into_grant(self) -> Result<Grant, StoreError> {
        let id = narrow(self.holder_id)?;
        let holder = if self.of_group {
            Holder::Group(GroupId::new(id))
        } else {
            Holder::User(UserId::new(id))
        };
        let name = self.name.parse().map_err(StoreError::corrupt)?;
        let access = if self.denies {
            Access::Deny
        } else {
            Access::Allow
        };
        let scope = if self.is_recursive {
            Scope::Recursive
        } else {
            Scope::Match
        };
        let permission = PermissionSet::new(name, access, scope);
        let resource = ResourceId::new(narrow(self.resource_id)?);
        Ok(Grant::new(holder, resource, permission)
            .during(period_of(self.starts_at, self.ends_at)?))
    }
}

/// A holder's id, for the column `holder_id`.
pub(super) fn holder_key(holder: Holder) -> i64 {
    match holder {
        Holder::User(id) => id.get().into(),
        Holder::Group(id) => id.get().into(),
    }
}
