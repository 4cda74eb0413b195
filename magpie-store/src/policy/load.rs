//! From rows to a whole site. This happens at start-up; afterwards the log is enough.

use std::collections::BTreeMap;

use diesel::connection::DefaultLoadingMode;
use diesel::prelude::*;
use magpie_core::{
    Access, Change, Grant, Group, GroupId, Holder, NextIds, PermissionSet, ResourceId, Scope,
    TokenId, User, UserId, UserStatus,
};
use magpie_services::{ServiceTypes, Site};

use crate::database::schema::{
    grants, groups, magpie_state, memberships, resources, services, tokens, users,
};
use crate::database::{Connection, from_json, narrow, query};
use crate::persist::{GrantRow, GroupRow, UserRow};
use crate::{Snapshot, StoreError};

/// Resources are read this many at a time, with their grants, since PostgreSQL's client holds a whole result in memory.
const PAGE: i64 = 2000;

type ResourceRow = (i32, Option<i32>, String, Option<String>, String);

/// Must run in a transaction that sees one state of the database.
pub(crate) fn load(
    connection: &mut Connection,
    types: &ServiceTypes,
) -> Result<Snapshot, StoreError> {
    use magpie_state::dsl::{next_group, next_resource, next_token, next_user, revision, roles};
    let columns = (
        revision,
        next_user,
        next_group,
        next_resource,
        next_token,
        roles,
    );
    let state: (i64, i64, i64, i64, i64, String) = query!(connection, |db| magpie_state::table
        .select(columns)
        .first(db))?;
    let mut site = Site::new(types.clone());
    let mut ids = NextIds::default();
    (ids.user, ids.group) = (
        UserId::new(narrow(state.1)?),
        GroupId::new(narrow(state.2)?),
    );
    (ids.resource, ids.token) = (
        ResourceId::new(narrow(state.3)?),
        TokenId::new(narrow(state.4)?),
    );
    site.reserve_ids(ids);
    load_accounts(connection, &mut site)?;
    site.apply(&Change::SetRoles(from_json(&state.5)?))?;
    load_tree(connection, &mut site)?;
    Ok(Snapshot {
        site,
        revision: narrow(state.0)?,
    })
}

fn load_accounts(connection: &mut Connection, site: &mut Site) -> Result<(), StoreError> {
    for row in query!(connection, |db| users::table
        .select(UserRow::as_select())
        .load(db))?
    {
        let mut user = User::new(UserId::new(narrow(row.id)?), row.user_name, row.email);
        if row.status == i64::from(UserStatus::WebhookError.number()) {
            user.status = UserStatus::WebhookError;
        }
        (user.disabled, user.sessions_from) = (row.disabled, narrow(row.sessions_from)?);
        site.apply(&Change::CreateUser(user))?;
    }
    for row in query!(connection, |db| groups::table.load::<GroupRow>(db))? {
        let mut group = Group::new(GroupId::new(narrow(row.id)?), row.group_name);
        (group.description, group.discoverable, group.terms) =
            (row.description, row.discoverable, row.terms);
        site.apply(&Change::CreateGroup(group))?;
    }
    for (user, group) in query!(connection, |db| memberships::table.load::<(i64, i64)>(db))? {
        site.apply(&Change::AddMember(
            UserId::new(narrow(user)?),
            GroupId::new(narrow(group)?),
        ))?;
    }
    for record in query!(connection, |db| tokens::table
        .select(tokens::record)
        .load::<String>(db))?
    {
        site.apply(&Change::CreateToken(from_json(&record)?))?;
    }
    Ok(())
}

fn load_tree(connection: &mut Connection, site: &mut Site) -> Result<(), StoreError> {
    let records = query!(connection, |db| services::table.load::<(i32, String)>(db))?
        .into_iter()
        .collect();
    // In an imported site a child can have a lower id than its parent, and must wait for it.
    let (mut after, mut waiting) = (0, Vec::new());
    let mut apply = |change: Change| waiting.extend(site.apply(&change).is_err().then_some(change));
    // Each row is dropped before the next is read. Collecting them would riddle the heap with holes.
    loop {
        let page = resources::table
            .filter(resources::id.gt(after))
            .order(resources::id)
            .limit(PAGE);
        let mut last = after;
        let mut take = |row: ResourceRow| {
            last = row.0;
            resource(row, &records).map(&mut apply)
        };
        query!(connection, |db| page
            .load_iter::<_, DefaultLoadingMode>(db)
            .map(|rows| each(rows, &mut take)))??;
        if last == after {
            break;
        }
        let held = grants::table.filter(
            grants::resource_id
                .gt(after)
                .and(grants::resource_id.le(last)),
        );
        let mut take = |row: GrantRow| grant(&row).map(Change::Grant).map(&mut apply);
        query!(connection, |db| held
            .load_iter::<_, DefaultLoadingMode>(db)
            .map(|rows| each(rows, &mut take)))??;
        after = last;
    }
    while let Some(first) = waiting.first().cloned() {
        let before = waiting.len();
        waiting.retain(|change| site.apply(change).is_err());
        if waiting.len() == before {
            site.apply(&first)?;
        }
    }
    Ok(())
}

fn each<Row>(
    mut rows: impl Iterator<Item = QueryResult<Row>>,
    take: &mut impl FnMut(Row) -> Result<(), StoreError>,
) -> Result<(), StoreError> {
    rows.try_for_each(|row| take(row.map_err(StoreError::from_query)?))
}

/// `records` holds each service's settings.
fn resource(row: ResourceRow, records: &BTreeMap<i32, String>) -> Result<Change, StoreError> {
    let (key, parent, name, display_name, resource_type) = row;
    let id = ResourceId::new(narrow(key)?);
    match (parent, records.get(&key)) {
        (Some(parent), _) => {
            let resource_type = resource_type.parse().map_err(StoreError::corrupt)?;
            let change =
                Change::create_resource(id, ResourceId::new(narrow(parent)?), name, resource_type);
            Ok(change.displayed_as(display_name.as_deref()))
        }
        (None, Some(record)) => Ok(Change::create_service(id, name, from_json(record)?)),
        (None, None) => Err(StoreError::corrupt(format!(
            "resource {id} has no parent and is no service"
        ))),
    }
}

fn grant(row: &GrantRow) -> Result<Grant, StoreError> {
    let id = narrow(row.holder_id)?;
    let holder = if row.of_group {
        Holder::Group(GroupId::new(id))
    } else {
        Holder::User(UserId::new(id))
    };
    let access = if row.denies {
        Access::Deny
    } else {
        Access::Allow
    };
    let scope = if row.is_recursive {
        Scope::Recursive
    } else {
        Scope::Match
    };
    let permission = PermissionSet::new(
        row.name.parse().map_err(StoreError::corrupt)?,
        access,
        scope,
    );
    Ok(Grant::new(
        holder,
        ResourceId::new(narrow(row.resource_id)?),
        permission,
    ))
}
