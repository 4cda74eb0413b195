//! From changes to rows.

use diesel::prelude::*;
use diesel::{delete, insert_into, update};
use magpie_core::{Change, Holder, Period, ResourceId, ResourceType, Service};

use super::rows::{
    GrantRow, GroupRow, MembershipRow, NewResourceRow, ServiceRow, TokenRow, UserRow, holder_key,
};
use super::{inventories, offices};
use crate::database::schema::{grants, groups, memberships, resources, services, tokens, users};
use crate::database::{BATCH, Connection, execute, resource_key, to_json};
use crate::{StoreError, network};

/// Makes the rows say what these changes have made of the policy.
pub(crate) fn persist(connection: &mut Connection, changes: &[Change]) -> Result<(), StoreError> {
    let mut writer = Writer {
        connection,
        resources: Vec::new(),
        grants: Vec::new(),
    };
    for change in changes {
        writer.write(change)?;
        if writer.resources.len() + writer.grants.len() == BATCH {
            writer.flush()?;
        }
    }
    writer.flush()
}

/// Writes changes in order. New resources and grants come in long runs, so they wait to be inserted
/// together.
struct Writer<'a> {
    connection: &'a mut Connection,
    resources: Vec<NewResourceRow<'a>>,
    grants: Vec<GrantRow>,
}

impl<'a> Writer<'a> {
    /// Deleting a row also deletes those that refer to it, through the schema's foreign keys.
    #[deny(clippy::wildcard_enum_match_arm)]
    fn write(&mut self, change: &'a Change) -> Result<(), StoreError> {
        match change {
            Change::CreateUser(user) => {
                let row = UserRow::new(user);
                execute!(self.rows()?, insert_into(users::table).values(row))?;
            }
            Change::UpdateUser(user) => {
                let row = users::table.find(i64::from(user.id.get()));
                execute!(self.rows()?, update(row).set(UserRow::new(user)))?;
            }
            Change::DeleteUser(id) => {
                self.delete_grants_of(Holder::User(*id))?;
                let row = users::table.find(i64::from(id.get()));
                execute!(self.rows()?, delete(row))?;
            }
            Change::CreateGroup(group) => {
                let row = GroupRow::new(group);
                execute!(self.rows()?, insert_into(groups::table).values(row))?;
            }
            Change::UpdateGroup(group) => {
                let row = groups::table.find(i64::from(group.id.get()));
                execute!(self.rows()?, update(row).set(GroupRow::new(group)))?;
            }
            Change::DeleteGroup(id) => {
                self.delete_grants_of(Holder::Group(*id))?;
                let row = groups::table.find(i64::from(id.get()));
                execute!(self.rows()?, delete(row))?;
            }
            Change::AddMember(user, group) => {
                let row = MembershipRow::new(*user, *group, Period::ALWAYS);
                execute!(self.rows()?, insert_into(memberships::table).values(row))?;
            }
            Change::RemoveMember(user, group) => {
                let row = MembershipRow::new(*user, *group, Period::ALWAYS);
                let key = (row.user_id, row.group_id);
                execute!(self.rows()?, delete(memberships::table.find(key)))?;
            }
            Change::DateMember(user, group, period) => {
                let row = MembershipRow::new(*user, *group, *period);
                let stored = memberships::table.find((row.user_id, row.group_id));
                execute!(self.rows()?, update(stored).set(row))?;
            }
            Change::Appoint(office) => offices::insert(self.rows()?, *office)?,
            Change::Dismiss(office) => offices::delete(self.rows()?, *office)?,
            // `persist_state` writes the roles.
            Change::SetRoles(_) => {}
            Change::CreateService {
                id, name, service, ..
            } => self.create_service(*id, name, service)?,
            Change::UpdateService(id, service) => {
                let row = services::table.find(resource_key(*id)?);
                let record = services::record.eq(to_json(service)?);
                execute!(self.rows()?, update(row).set(record))?;
            }
            Change::SetInventory(id, inventory) => {
                inventories::write(self.rows()?, *id, inventory.as_deref())?;
            }
            Change::CreateResource {
                id,
                parent,
                name,
                display_name,
                resource_type,
                ..
            } => self.resources.push(NewResourceRow {
                id: resource_key(*id)?,
                parent_id: Some(resource_key(*parent)?),
                name,
                display_name: display_name.as_deref(),
                resource_type: resource_type.as_str(),
            }),
            Change::RenameResource(id, name) => self.rename_resource(*id, name)?,
            Change::DeleteResource(id) => {
                let row = resources::table.find(resource_key(*id)?);
                execute!(self.rows()?, delete(row))?;
            }
            Change::Grant(grant) => self.grants.push(GrantRow::new(grant)?),
            Change::Revoke(grant) => {
                let row = GrantRow::new(grant)?;
                let key = (row.resource_id, row.of_group, row.holder_id, &row.name);
                execute!(self.rows()?, delete(grants::table.find(key)))?;
            }
            Change::CreateToken(token) => {
                let row = TokenRow::new(token)?;
                execute!(self.rows()?, insert_into(tokens::table).values(row))?;
            }
            Change::RevokeToken(id) => {
                let row = tokens::table.find(i64::from(id.get()));
                execute!(self.rows()?, delete(row))?;
            }
            Change::Network(change) => network::rows::write(self.rows()?, change)?,
            _ => {
                let cause = "this version of the store cannot write that change";
                return Err(StoreError::corrupt(cause));
            }
        }
        Ok(())
    }

    fn create_service(
        &mut self,
        id: ResourceId,
        name: &str,
        service: &Service,
    ) -> Result<(), StoreError> {
        let root = NewResourceRow {
            id: resource_key(id)?,
            parent_id: None,
            name,
            display_name: None,
            resource_type: ResourceType::Service.as_str(),
        };
        execute!(self.rows()?, insert_into(resources::table).values(root))?;
        let settings = ServiceRow::new(id, service)?;
        execute!(self.rows()?, insert_into(services::table).values(settings))?;
        Ok(())
    }

    /// A resource keeps its display name, so one that was shown by its name gets the old name as
    /// its display name.
    fn rename_resource(&mut self, id: ResourceId, name: &str) -> Result<(), StoreError> {
        let row = resources::table.find(resource_key(id)?);
        let shown_by_name = row
            .filter(resources::display_name.is_null())
            .filter(resources::parent_id.is_not_null());
        let old_name = resources::display_name.eq(resources::name.nullable());
        execute!(self.rows()?, update(shown_by_name).set(old_name))?;
        execute!(self.rows()?, update(row).set(resources::name.eq(name)))?;
        Ok(())
    }

    /// A holder's id refers to one of two tables, so no foreign key deletes their grants.
    fn delete_grants_of(&mut self, holder: Holder) -> Result<(), StoreError> {
        let held = grants::table
            .filter(grants::of_group.eq(matches!(holder, Holder::Group(_))))
            .filter(grants::holder_id.eq(holder_key(holder)));
        execute!(self.rows()?, delete(held))?;
        Ok(())
    }

    /// The connection, with the waiting rows inserted, so that the next statement finds them.
    fn rows(&mut self) -> Result<&mut Connection, StoreError> {
        self.flush()?;
        Ok(self.connection)
    }

    /// Inserts the waiting rows. Resources go first, since grants refer to them.
    fn flush(&mut self) -> Result<(), StoreError> {
        if !self.resources.is_empty() {
            let insert = insert_into(resources::table).values(&self.resources);
            execute!(self.connection, insert)?;
            self.resources.clear();
        }
        if !self.grants.is_empty() {
            let insert = insert_into(grants::table).values(&self.grants);
            execute!(self.connection, insert)?;
            self.grants.clear();
        }
        Ok(())
    }
}
