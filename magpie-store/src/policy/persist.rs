//! From changes to rows.

use diesel::prelude::*;
use magpie_core::{Access, Change, Grant, Group, Holder, ResourceType, Scope, User};

use crate::StoreError;
use crate::database::schema::{grants, groups, memberships, resources, services, tokens, users};
use crate::database::{Connection, query, resource_key, to_json};

/// Rows in one statement; well under the number of parameters that either database takes.
pub(crate) const BATCH: usize = 1000;

#[derive(Insertable, AsChangeset, Queryable, Selectable)]
#[diesel(table_name = users)]
pub(crate) struct UserRow {
    pub(crate) id: i64,
    pub(crate) user_name: String,
    pub(crate) email: String,
    pub(crate) status: i64,
    pub(crate) disabled: bool,
    pub(crate) sessions_from: i64,
}

#[derive(Insertable, AsChangeset, Queryable)]
#[diesel(table_name = groups, treat_none_as_null = true)]
pub(crate) struct GroupRow {
    pub(crate) id: i64,
    pub(crate) group_name: String,
    pub(crate) description: Option<String>,
    pub(crate) discoverable: bool,
    pub(crate) terms: Option<String>,
}

#[derive(Insertable)]
#[diesel(table_name = resources, treat_none_as_default_value = false)]
struct ResourceRow<'a> {
    id: i32,
    parent_id: Option<i32>,
    name: &'a str,
    display_name: Option<&'a str>,
    resource_type: &'a str,
}

#[derive(Insertable, Queryable)]
#[diesel(table_name = grants, treat_none_as_default_value = false)]
pub(crate) struct GrantRow {
    pub(crate) resource_id: i32,
    pub(crate) of_group: bool,
    pub(crate) holder_id: i64,
    pub(crate) name: String,
    pub(crate) denies: bool,
    pub(crate) is_recursive: bool,
}

/// Rows that wait to be inserted together. Resources go first, since grants refer to them.
#[derive(Default)]
struct Batch<'a> {
    resources: Vec<ResourceRow<'a>>,
    grants: Vec<GrantRow>,
}

pub(crate) fn persist(connection: &mut Connection, changes: &[Change]) -> Result<(), StoreError> {
    let mut batch = Batch::default();
    for change in changes {
        match change {
            Change::CreateResource {
                id,
                parent,
                name,
                display_name,
                resource_type,
                ..
            } => batch.resources.push(ResourceRow {
                id: resource_key(*id)?,
                parent_id: Some(resource_key(*parent)?),
                name,
                display_name: display_name.as_deref(),
                resource_type: resource_type.as_str(),
            }),
            Change::Grant(grant) => batch.grants.push(grant_row(grant)?),
            _ => {
                batch.insert(connection)?;
                persist_one(connection, change)?;
            }
        }
        if batch.resources.len() + batch.grants.len() == BATCH {
            batch.insert(connection)?;
        }
    }
    batch.insert(connection)
}

impl Batch<'_> {
    fn insert(&mut self, connection: &mut Connection) -> Result<(), StoreError> {
        let Self {
            resources: new_resources,
            grants: new_grants,
        } = std::mem::take(self);
        if !new_resources.is_empty() {
            query!(connection, |db| diesel::insert_into(resources::table)
                .values(&new_resources)
                .execute(db))?;
        }
        if !new_grants.is_empty() {
            query!(connection, |db| diesel::insert_into(grants::table)
                .values(&new_grants)
                .execute(db))?;
        }
        Ok(())
    }
}

fn persist_one(connection: &mut Connection, change: &Change) -> Result<usize, StoreError> {
    use diesel::{delete, insert_into, update};
    macro_rules! run {
        ($statement:expr) => {
            query!(connection, |db| $statement.execute(db))
        };
    }
    let key = i64::from;
    let held_by = |holder| {
        let (of_group, id) = holder_key(holder);
        grants::table.filter(grants::of_group.eq(of_group).and(grants::holder_id.eq(id)))
    };
    match change {
        Change::CreateUser(user) => run!(insert_into(users::table).values(user_row(user))),
        Change::UpdateUser(user) => {
            run!(update(users::table.find(key(user.id.get()))).set(user_row(user)))
        }
        Change::DeleteUser(id) => {
            run!(delete(held_by(Holder::User(*id))))?;
            run!(delete(users::table.find(key(id.get()))))
        }
        Change::CreateGroup(group) => run!(insert_into(groups::table).values(group_row(group))),
        Change::UpdateGroup(group) => {
            run!(update(groups::table.find(key(group.id.get()))).set(group_row(group)))
        }
        Change::DeleteGroup(id) => {
            run!(delete(held_by(Holder::Group(*id))))?;
            run!(delete(groups::table.find(key(id.get()))))
        }
        Change::AddMember(user, group) => {
            let row = (
                memberships::user_id.eq(key(user.get())),
                memberships::group_id.eq(key(group.get())),
            );
            run!(insert_into(memberships::table).values(row))
        }
        Change::RemoveMember(user, group) => run!(delete(
            memberships::table.find((key(user.get()), key(group.get())))
        )),
        // Roles are written with the revision, at the end of the transaction.
        Change::SetRoles(_) => Ok(0),
        Change::CreateService {
            id, name, service, ..
        } => {
            let (id, resource_type) = (resource_key(*id)?, ResourceType::Service.as_str());
            run!(insert_into(resources::table).values(ResourceRow {
                id,
                parent_id: None,
                name,
                display_name: None,
                resource_type
            }))?;
            run!(
                insert_into(services::table)
                    .values((services::id.eq(id), services::record.eq(to_json(service)?)))
            )
        }
        Change::UpdateService(id, service) => {
            run!(
                update(services::table.find(resource_key(*id)?))
                    .set(services::record.eq(to_json(service)?))
            )
        }
        Change::RenameResource(id, name) => {
            let row = resources::table.find(resource_key(*id)?);
            let shown_by_name = row.filter(
                resources::display_name
                    .is_null()
                    .and(resources::parent_id.is_not_null()),
            );
            run!(
                update(shown_by_name).set(resources::display_name.eq(resources::name.nullable()))
            )?;
            run!(update(row).set(resources::name.eq(name)))
        }
        Change::DeleteResource(id) => run!(delete(resources::table.find(resource_key(*id)?))),
        Change::Revoke(grant) => {
            let row = grant_row(grant)?;
            run!(delete(grants::table.find((
                row.resource_id,
                row.of_group,
                row.holder_id,
                &row.name
            ))))
        }
        Change::CreateToken(token) => {
            let (id, owner) = (
                tokens::id.eq(key(token.id.get())),
                tokens::user_id.eq(key(token.owner.get())),
            );
            run!(insert_into(tokens::table).values((id, owner, tokens::record.eq(to_json(token)?))))
        }
        Change::RevokeToken(id) => run!(delete(tokens::table.find(key(id.get())))),
        _ => Err(StoreError::corrupt(
            "this version of the store cannot write that change",
        )),
    }
}

fn holder_key(holder: Holder) -> (bool, i64) {
    match holder {
        Holder::User(id) => (false, id.get().into()),
        Holder::Group(id) => (true, id.get().into()),
    }
}

fn grant_row(grant: &Grant) -> Result<GrantRow, StoreError> {
    let (of_group, holder_id) = holder_key(grant.holder);
    Ok(GrantRow {
        resource_id: resource_key(grant.resource)?,
        of_group,
        holder_id,
        name: grant.permission.name.to_string(),
        denies: grant.permission.access == Access::Deny,
        is_recursive: grant.permission.scope == Scope::Recursive,
    })
}

fn user_row(user: &User) -> UserRow {
    UserRow {
        id: user.id.get().into(),
        user_name: user.name.clone(),
        email: user.email.clone(),
        status: user.status.number().into(),
        disabled: user.disabled,
        sessions_from: user.sessions_from.into(),
    }
}

fn group_row(group: &Group) -> GroupRow {
    GroupRow {
        id: group.id.get().into(),
        group_name: group.name.clone(),
        description: group.description.clone(),
        discoverable: group.discoverable,
        terms: group.terms.clone(),
    }
}
