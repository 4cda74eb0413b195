//! Keeping the password in a service's URL out of the log, and giving followers what the log lacks.

use diesel::prelude::*;
use magpie_core::{Change, ResourceId, Service};
use magpie_services::program::without_credentials;

use crate::StoreError;
use crate::database::schema::services;
use crate::database::{Connection, from_json, query, resource_key};
use crate::policy::inventories;

/// Stands in the log for the credentials in a service's URL.
const HIDDEN_CREDENTIALS: &str = "***@";

/// Makes a change fit for the log.
pub(super) fn hide_credentials(change: &mut Change) {
    if let Some((_, service)) = service_in(change) {
        service.url = without_credentials(&service.url, HIDDEN_CREDENTIALS);
    }
}

/// Makes a change from the log fit to apply, by taking its service or its inventory from their rows.
pub(crate) fn restore(connection: &mut Connection, change: &mut Change) -> Result<(), StoreError> {
    if let Change::SetInventory(id, inventory) = change {
        *inventory = inventories::read(connection, *id)?;
    }
    let Some((id, service)) = service_in(change) else {
        return Ok(());
    };
    if !service.url.contains(HIDDEN_CREDENTIALS) {
        return Ok(());
    }
    let row = services::table
        .find(resource_key(id)?)
        .select(services::record);
    // If the row is gone, a later entry deletes the service.
    if let Some(record) = query!(connection, |db| row.first::<String>(db).optional())? {
        *service = from_json(&record)?;
    }
    Ok(())
}

/// The service that a change carries, with its id.
#[deny(clippy::wildcard_enum_match_arm)]
fn service_in(change: &mut Change) -> Option<(ResourceId, &mut Service)> {
    match change {
        Change::CreateService { id, service, .. } | Change::UpdateService(id, service) => {
            Some((*id, service))
        }
        Change::CreateUser(_)
        | Change::UpdateUser(_)
        | Change::DeleteUser(_)
        | Change::CreateGroup(_)
        | Change::UpdateGroup(_)
        | Change::DeleteGroup(_)
        | Change::AddMember(..)
        | Change::RemoveMember(..)
        | Change::SetRoles(_)
        | Change::CreateResource { .. }
        | Change::RenameResource(..)
        | Change::DeleteResource(_)
        | Change::Grant(_)
        | Change::Revoke(_)
        | Change::CreateToken(_)
        | Change::RevokeToken(_)
        | Change::Network(_)
        | Change::DateMember(..)
        | Change::Appoint(_)
        | Change::Dismiss(_)
        | Change::SetInventory(..) => None,
        _ => None,
    }
}
