//! Giving and taking permissions.

use magpie_core::{Grant, Holder, Permission, PermissionSet, ResourceId};
use magpie_services::Draft;
use magpie_store::StoreError;

use super::context::Context;
use super::error::OperationResult;
use super::resources::Place;
use crate::routing::Admin;

/// Fails if the holder has a permission of that name there already.
pub(crate) fn create(_: &Admin, context: Context<'_>, grant: Grant) -> OperationResult<()> {
    context.edit(|draft| draft.grant(grant))
}

/// Returns the grant that this one replaces.
pub(crate) fn set(_: &Admin, context: Context<'_>, grant: Grant) -> OperationResult<Option<Grant>> {
    context.edit(|draft| draft.set_grant(grant))
}

/// As [`set`], but first registers the place if it is only discovered.
pub(crate) fn set_at(
    _: &Admin,
    context: Context<'_>,
    holder: Holder,
    place: &Place,
    permission: PermissionSet,
) -> OperationResult<Option<Grant>> {
    let discovered = context.store().discovery(place.service)?.tree;
    context.edit(|draft| {
        let resource = discovered.create(draft, place.service, &place.names)?;
        draft.set_grant(Grant::new(holder, resource, permission))
    })
}

/// Returns the grant that was revoked, if there was one.
pub(crate) fn revoke(
    _: &Admin,
    context: Context<'_>,
    holder: Holder,
    resource: ResourceId,
    permission: Permission,
) -> OperationResult<Option<Grant>> {
    context.edit(|draft| draft.revoke(holder, resource, permission))
}

/// Makes several changes, all or nothing, where each is read only once the one before has held.
pub(crate) fn batch<E: From<StoreError>>(
    _: &Admin,
    context: Context<'_>,
    changes: impl FnOnce(&mut Draft) -> Result<(), E>,
) -> Result<(), E> {
    context
        .store()
        .write(&context.actor(), |transaction| changes(transaction))
}
