//! From rows to a whole site. This happens at start-up; afterwards the log is enough.

use std::collections::BTreeMap;

use diesel::connection::DefaultLoadingMode;
use diesel::prelude::*;
use magpie_core::{Change, GroupId, ResourceId, UserId};
use magpie_services::{ServiceTypes, Site};

use super::rows::{GrantRow, GroupRow, MembershipRow, ResourceRow, ServiceRow, UserRow};
use super::{Snapshot, State, inventories, offices};
use crate::database::schema::{grants, groups, memberships, resources, services, tokens, users};
use crate::database::{Connection, from_json, narrow, query};
use crate::{StoreError, network};

/// Resources are read this many at a time, with their grants, since PostgreSQL's client holds a
/// whole result in memory.
const PAGE: i64 = 2000;

/// Reads the whole site. This must run in a transaction that sees one state of the database.
pub(crate) fn load(
    connection: &mut Connection,
    types: &ServiceTypes,
) -> Result<Snapshot, StoreError> {
    let state = State::read(connection)?;
    let mut site = Site::new(types.clone());
    site.reserve_ids(state.next_ids);
    load_accounts(connection, &mut site)?;
    site.apply(&Change::SetRoles(from_json(&state.roles)?))?;
    network::rows::load(connection, &mut site)?;
    load_tree(connection, &mut site)?;
    inventories::load(connection, &mut site)?;
    offices::load(connection, &mut site)?;
    Ok(Snapshot {
        site,
        revision: state.revision,
        mark: state.mark,
        history: 0,
    })
}

fn load_accounts(connection: &mut Connection, site: &mut Site) -> Result<(), StoreError> {
    let rows = query!(connection, |db| {
        users::table.select(UserRow::as_select()).load(db)
    })?;
    for row in rows {
        site.apply(&Change::CreateUser(row.into_user()?))?;
    }
    for row in query!(connection, |db| groups::table.load::<GroupRow>(db))? {
        site.apply(&Change::CreateGroup(row.into_group()?))?;
    }
    let rows: Vec<MembershipRow> = query!(connection, |db| memberships::table.load(db))?;
    for row in rows {
        let user = UserId::new(narrow(row.user_id)?);
        let group = GroupId::new(narrow(row.group_id)?);
        site.apply(&Change::AddMember(user, group))?;
        let period = row.period()?;
        if !period.is_always() {
            site.apply(&Change::DateMember(user, group, period))?;
        }
    }
    let records = tokens::table.select(tokens::record);
    for record in query!(connection, |db| records.load::<String>(db))? {
        site.apply(&Change::CreateToken(from_json(&record)?))?;
    }
    Ok(())
}

fn load_tree(connection: &mut Connection, site: &mut Site) -> Result<(), StoreError> {
    let rows: Vec<ServiceRow> = query!(connection, |db| services::table.load(db))?;
    let mut loader = TreeLoader {
        site,
        services: rows.into_iter().map(|row| (row.id, row.record)).collect(),
        waiting: Vec::new(),
    };
    let mut after = 0;
    while let Some(last) = loader.load_resources(connection, after)? {
        loader.load_grants(connection, after, last)?;
        after = last;
    }
    loader.apply_waiting()
}

/// Puts resources and grants into a site, page by page.
///
/// Each row is dropped before the next is read. Collecting them would riddle the heap with holes.
struct TreeLoader<'a> {
    site: &'a mut Site,
    /// Each service's settings as JSON, by the id of its root.
    services: BTreeMap<i32, String>,
    /// The changes that did not fit when they were read. In an imported site a child can have a
    /// lower id than its parent, and must wait for it.
    waiting: Vec<Change>,
}

impl TreeLoader<'_> {
    /// Loads the page of resources that follows the id `after`. Returns its last id, if it has any.
    fn load_resources(
        &mut self,
        connection: &mut Connection,
        after: i32,
    ) -> Result<Option<i32>, StoreError> {
        let page = resources::table
            .filter(resources::id.gt(after))
            .order(resources::id)
            .limit(PAGE);
        let mut last = None;
        query!(connection, |db| {
            let rows = page.load_iter::<ResourceRow, DefaultLoadingMode>(db);
            for row in rows.map_err(StoreError::from_query)? {
                let row = row.map_err(StoreError::from_query)?;
                last = Some(row.id);
                self.apply(self.creation_of(row)?);
            }
            Ok(last)
        })
    }

    /// Loads the grants on the resources after the id `after`, up to and including `last`.
    fn load_grants(
        &mut self,
        connection: &mut Connection,
        after: i32,
        last: i32,
    ) -> Result<(), StoreError> {
        let page = grants::table
            .filter(grants::resource_id.gt(after))
            .filter(grants::resource_id.le(last));
        query!(connection, |db| {
            let rows = page.load_iter::<GrantRow, DefaultLoadingMode>(db);
            for row in rows.map_err(StoreError::from_query)? {
                let row = row.map_err(StoreError::from_query)?;
                self.apply(Change::Grant(row.into_grant()?));
            }
            Ok(())
        })
    }

    fn apply(&mut self, change: Change) {
        if self.site.apply(&change).is_err() {
            self.waiting.push(change);
        }
    }

    /// Goes over the waiting changes until none is left. If a whole round applies none, the rows
    /// are inconsistent, and the first change says how.
    fn apply_waiting(mut self) -> Result<(), StoreError> {
        while !self.waiting.is_empty() {
            let count = self.waiting.len();
            for change in std::mem::take(&mut self.waiting) {
                self.apply(change);
            }
            if self.waiting.len() == count
                && let Some(first) = self.waiting.first()
            {
                self.site.apply(first)?;
            }
        }
        Ok(())
    }

    /// The change that creates the service or resource of this row.
    fn creation_of(&self, row: ResourceRow) -> Result<Change, StoreError> {
        let id = ResourceId::new(narrow(row.id)?);
        if let Some(parent) = row.parent_id {
            let resource_type = row.resource_type.parse().map_err(StoreError::corrupt)?;
            let parent = ResourceId::new(narrow(parent)?);
            let change = Change::create_resource(id, parent, row.name, resource_type);
            return Ok(change.displayed_as(row.display_name.as_deref()));
        }
        let Some(record) = self.services.get(&row.id) else {
            let cause = format!("resource {id} has no parent and is no service");
            return Err(StoreError::corrupt(cause));
        };
        Ok(Change::create_service(id, row.name, from_json(record)?))
    }
}
