//! Giving and taking permissions, as an administrator or a steward.

use magpie_core::{Grant, Holder, Permission, Resource, ResourceId};
use magpie_services::{Draft, RuleError};
use magpie_store::StoreError;
use magpie_store::program::shared_discovery;

use super::OperationError;
use super::context::Context;
use super::error::OperationResult;
use super::resources::{Place, nearest};
use crate::routing::{Steward, StewardOfPart};

/// Fails if the holder has a permission of that name there already.
pub(crate) fn create(_: &Steward, context: Context<'_>, grant: Grant) -> OperationResult<()> {
    context.write_in_charge(|draft, _| Ok(draft.grant(grant)?))
}

/// Returns the grant that this one replaces.
pub(crate) fn set(
    _: &Steward,
    context: Context<'_>,
    grant: Grant,
) -> OperationResult<Option<Grant>> {
    context.write_in_charge(|draft, _| Ok(draft.set_grant(grant)?))
}

/// Returns the grant that was revoked, if there was one.
pub(crate) fn revoke(
    _: &Steward,
    context: Context<'_>,
    holder: Holder,
    resource: ResourceId,
    permission: Permission,
) -> OperationResult<Option<Grant>> {
    context.write_in_charge(|draft, _| Ok(draft.revoke(holder, resource, permission)?))
}

/// Changes the grants on a place, which is first registered if it is only discovered.
pub(crate) fn edit_at(
    _: &StewardOfPart,
    context: Context<'_>,
    place: &Place,
    edit: impl FnOnce(&mut Draft, ResourceId) -> Result<(), RuleError>,
) -> OperationResult<()> {
    let service = context.policy().resource(place.service);
    check_covered(
        context,
        service.map(|service| nearest(service, &place.names).0),
    )?;
    let discovered = shared_discovery(context.store(), place.service)?.tree;
    context.write_in_charge(|draft, _| {
        let resource = discovered.create(draft, place.service, &place.names)?;
        Ok(edit(draft, resource)?)
    })
}

/// Makes several changes, all or nothing, where each is read only once the one before has held.
/// `first_path` leads from a service to the first of them.
pub(crate) fn batch<E: From<StoreError> + From<OperationError>>(
    _: &StewardOfPart,
    context: Context<'_>,
    first_path: &[&str],
    changes: impl FnOnce(&mut Draft) -> Result<(), E>,
) -> Result<(), E> {
    let reached = first_path.split_first().and_then(|(service, names)| {
        Some(nearest(context.policy().service_named(service)?, names).0)
    });
    check_covered(context, reached)?;
    context.write_in_charge(|transaction, _| changes(transaction))
}

/// The write checks this too. Doing so first keeps its other errors from telling a steward what is elsewhere.
fn check_covered(context: Context<'_>, resource: Option<Resource<'_>>) -> OperationResult<()> {
    let authority = context.authority_in(context.policy());
    if authority.is_total() || resource.is_some_and(|resource| authority.covers(resource)) {
        return Ok(());
    }
    Err(OperationError::NotAllowed)
}
