//! Discovering a service's resources.

use magpie_core::ResourceId;
use magpie_sync::discovery::{self, Discoverer, Report};

use super::context::Context;
use super::error::OperationResult;
use crate::routing::Admin;

/// Lists the service's backend now.
pub(crate) fn sync(
    _: &Admin,
    context: Context<'_>,
    discoverer: &Discoverer,
    service: ResourceId,
) -> OperationResult<Report> {
    let ignore_progress = |_| {};
    Ok(discoverer.sync(context.store(), service, &context.actor(), &ignore_progress)?)
}

/// Deletes the resources that the backend no longer has, and returns their paths.
pub(crate) fn clean(
    _: &Admin,
    context: Context<'_>,
    service: ResourceId,
) -> OperationResult<Vec<String>> {
    Ok(discovery::clean(
        context.store(),
        service,
        &context.actor(),
    )?)
}
