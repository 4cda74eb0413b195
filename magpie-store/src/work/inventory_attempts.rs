//! How taking each service's inventory last went.

use std::collections::BTreeMap;

use diesel::prelude::*;
use magpie_core::ResourceId;

use crate::database::schema::inventory_attempts;
use crate::database::{execute, narrow, query, resource_key, signed, without_nul};
use crate::{Store, StoreError, now};

/// The last attempt to take one service's inventory.
#[derive(Clone, Debug)]
pub struct InventoryAttempt {
    /// A digest of the service's settings then.
    pub settings: String,
    /// When it was made, in Unix time.
    pub tried: u64,
    /// What went wrong.
    pub error: Option<String>,
    /// When one last succeeded, in Unix time.
    pub fetched: Option<u64>,
}

/// As a change, it clears no column: a failure leaves the time of the last success.
#[derive(Queryable, Selectable, Insertable, AsChangeset)]
#[diesel(table_name = inventory_attempts, primary_key(service_id))]
struct AttemptRow {
    service_id: i32,
    settings: String,
    tried_at: i64,
    #[diesel(treat_none_as_null = true)]
    last_error: Option<String>,
    fetched_at: Option<i64>,
}

/// The last attempt for each service that has had one.
pub fn inventory_attempts(
    store: &Store,
) -> Result<BTreeMap<ResourceId, InventoryAttempt>, StoreError> {
    let rows = query!(store.connection()?, |db| {
        let all = inventory_attempts::table.select(AttemptRow::as_select());
        all.load(db)
    })?;
    let mut attempts = BTreeMap::new();
    for row in rows {
        let attempt = InventoryAttempt {
            settings: row.settings,
            tried: narrow(row.tried_at)?,
            error: row.last_error,
            fetched: row.fetched_at.map(narrow).transpose()?,
        };
        attempts.insert(ResourceId::new(narrow(row.service_id)?), attempt);
    }
    Ok(attempts)
}

/// Notes an attempt that has just ended.
pub fn note_inventory_attempt(
    store: &Store,
    service: ResourceId,
    settings: &str,
    error: Option<&str>,
) -> Result<(), StoreError> {
    let tried_at = signed(now());
    let row = AttemptRow {
        service_id: resource_key(service)?,
        settings: settings.to_owned(),
        tried_at,
        last_error: error.map(without_nul),
        fetched_at: error.is_none().then_some(tried_at),
    };
    let mut connection = store.connection()?;
    let insert = diesel::insert_into(inventory_attempts::table).values(&row);
    if execute!(connection, insert.on_conflict_do_nothing())? == 0 {
        let stored = inventory_attempts::table.find(row.service_id);
        execute!(connection, diesel::update(stored).set(&row))?;
    }
    Ok(())
}
