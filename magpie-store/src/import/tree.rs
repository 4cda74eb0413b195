//! The steps of an import that bring services, resources and grants.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::Display;

use magpie_core::{Access, Change, Grant, PermissionSet, Policy, Service};

use super::source::{PythonSite, ResourceRow};
use crate::{StoreError, Transaction};

/// Goes down from the services, since a child may have a lower id than its parent.
pub(super) fn resources(
    transaction: &mut Transaction<'_>,
    site: &PythonSite,
    left_behind: &mut Vec<String>,
) -> Result<usize, StoreError> {
    let mut by_parent = BTreeMap::<_, Vec<&ResourceRow>>::new();
    for row in &site.resources {
        by_parent.entry(row.parent_id).or_default().push(row);
    }
    let mut pending = by_parent.remove(&None).unwrap_or_default();
    let mut count = 0;
    while let Some(row) = pending.pop() {
        let Some(change) = creation_of(row)? else {
            left_behind.push(stray(row));
            continue;
        };
        let change = change.displayed_as(row.resource_display_name.as_deref());
        transaction
            .record(change)
            .map_err(|error| refusal(row, error))?;
        let resource = transaction.resource(row.resource_id)?;
        if row.parent_id.is_none()
            && let Err(error) = transaction.site().interface(resource)
        {
            let name = &row.resource_name;
            left_behind.push(format!(
                "the use of service {name}, which refuses every request until it is mended: {error}"
            ));
        }
        pending.extend(by_parent.remove(&Some(row.resource_id)).unwrap_or_default());
        count += 1;
    }
    // What has not been reached is under no service.
    left_behind.extend(by_parent.into_values().flatten().map(stray));
    Ok(count)
}

/// The change that creates a service or a resource, or `None` for a root that is no service.
fn creation_of(row: &ResourceRow) -> Result<Option<Change>, StoreError> {
    let id = row.resource_id;
    let name = &row.resource_name;
    if let Some(parent) = row.parent_id {
        let resource_type = row
            .resource_type
            .parse()
            .map_err(|error| refusal(row, error))?;
        let change = Change::create_resource(id, parent, name, resource_type);
        return Ok(Some(change));
    }
    let Some(service_type) = &row.service_type else {
        return Ok(None);
    };
    let mut service = Service::new(service_type, row.url.clone().unwrap_or_default());
    service.sync_type = row.sync_type.clone();
    service.configuration = row.configuration.as_object().cloned();
    Ok(Some(Change::create_service(id, name, service)))
}

fn refusal(row: &ResourceRow, cause: impl Display) -> StoreError {
    StoreError::Import(format!("{}: {cause}", label(row)))
}

fn stray(row: &ResourceRow) -> String {
    format!("{}, which is in no service", label(row))
}

fn label(row: &ResourceRow) -> String {
    format!("resource {} ({:?})", row.resource_id, row.resource_name)
}

pub(super) fn grants(
    transaction: &mut Transaction<'_>,
    site: &PythonSite,
    left_behind: &mut Vec<String>,
) -> Result<usize, StoreError> {
    let mut grants = readable_grants(transaction.policy(), site, left_behind)?;
    // Of several with one name, the strongest comes first, and is kept.
    grants.sort_by_key(|grant| (grant.resource, grant.holder, Reverse(grant.permission)));
    let before = transaction.changes().len();
    for grant in grants {
        if transaction.record(Change::Grant(grant)).is_err() {
            let name = transaction
                .policy()
                .holder_name(grant.holder)
                .unwrap_or_default();
            left_behind.push(format!(
                "the grant {} of {name} on resource {}, where a stronger one has that name",
                grant.permission, grant.resource
            ));
        }
    }
    Ok(transaction.changes().len() - before)
}

/// The grants that are well formed and whose resource has been imported.
fn readable_grants(
    policy: &Policy,
    site: &PythonSite,
    left_behind: &mut Vec<String>,
) -> Result<Vec<Grant>, StoreError> {
    let mut grants = Vec::new();
    for row in &site.grants {
        let text = &row.perm_name;
        let resource = row.resource_id;
        let is_imported = policy.resource(resource).is_some();
        match text.parse::<PermissionSet>() {
            Ok(set) if is_imported => grants.push(Grant::new(row.holder(), resource, set)),
            // Leaving a deny behind could open what was closed.
            Err(error) if is_imported && text.contains(Access::Deny.as_str()) => {
                let cause = format!("on resource {resource}: {error}");
                return Err(StoreError::Import(cause));
            }
            _ => {
                let name = policy.holder_name(row.holder()).unwrap_or_default();
                left_behind.push(format!(
                    "the grant {text:?} of {name} on resource {resource}"
                ));
            }
        }
    }
    Ok(grants)
}
