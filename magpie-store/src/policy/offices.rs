//! The rows of stewards and managers.

use diesel::prelude::*;
use magpie_core::stewardship::{Charge, Office};
use magpie_core::{Change, Holder};
use magpie_services::Site;

use crate::StoreError;
use crate::database::schema::offices;
use crate::database::{Connection, execute, from_json, query, resource_key, to_json};

#[derive(Default, Insertable)]
#[diesel(table_name = offices)]
struct OfficeRow {
    record: String,
    holding_user_id: Option<i64>,
    holding_group_id: Option<i64>,
    resource_id: Option<i32>,
    group_id: Option<i64>,
}

pub(super) fn insert(connection: &mut Connection, office: Office) -> Result<(), StoreError> {
    let mut row = OfficeRow {
        record: to_json(&office)?,
        ..OfficeRow::default()
    };
    match office.holder {
        Holder::User(id) => row.holding_user_id = Some(id.get().into()),
        Holder::Group(id) => row.holding_group_id = Some(id.get().into()),
    }
    match office.charge {
        Charge::Resource(id) => row.resource_id = Some(resource_key(id)?),
        Charge::Group(id) => row.group_id = Some(id.get().into()),
    }
    execute!(connection, diesel::insert_into(offices::table).values(row))?;
    Ok(())
}

pub(super) fn delete(connection: &mut Connection, office: Office) -> Result<(), StoreError> {
    let row = offices::table.find(to_json(&office)?);
    execute!(connection, diesel::delete(row))?;
    Ok(())
}

pub(super) fn load(connection: &mut Connection, site: &mut Site) -> Result<(), StoreError> {
    let records = offices::table.select(offices::record);
    for record in query!(connection, |db| records.load::<String>(db))? {
        site.apply(&Change::Appoint(from_json(&record)?))?;
    }
    Ok(())
}
