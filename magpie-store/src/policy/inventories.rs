//! The rows of inventories. The log only says that one changed, so followers read it here too.

use std::sync::Arc;

use diesel::prelude::*;
use magpie_core::{Change, Inventory, ResourceId};
use magpie_services::Site;

use crate::StoreError;
use crate::database::schema::inventories;
use crate::database::{Connection, execute, from_json, narrow, query, resource_key, to_json};

pub(super) fn write(
    connection: &mut Connection,
    service: ResourceId,
    inventory: Option<&Inventory>,
) -> Result<(), StoreError> {
    let key = resource_key(service)?;
    execute!(connection, diesel::delete(inventories::table.find(key)))?;
    if let Some(inventory) = inventory {
        let row = (
            inventories::service_id.eq(key),
            inventories::record.eq(to_json(inventory)?),
        );
        execute!(
            connection,
            diesel::insert_into(inventories::table).values(row)
        )?;
    }
    Ok(())
}

pub(crate) fn read(
    connection: &mut Connection,
    service: ResourceId,
) -> Result<Option<Arc<Inventory>>, StoreError> {
    let row = inventories::table
        .find(resource_key(service)?)
        .select(inventories::record);
    let record = query!(connection, |db| row.first::<String>(db).optional())?;
    record
        .map(|text| from_json(&text).map(Arc::new))
        .transpose()
}

/// Gives each service its inventory. They are read one by one, since each can be large.
pub(super) fn load(connection: &mut Connection, site: &mut Site) -> Result<(), StoreError> {
    let keys = inventories::table.select(inventories::service_id);
    for key in query!(connection, |db| keys.load::<i32>(db))? {
        let service = ResourceId::new(narrow(key)?);
        site.apply(&Change::SetInventory(service, read(connection, service)?))?;
    }
    Ok(())
}
