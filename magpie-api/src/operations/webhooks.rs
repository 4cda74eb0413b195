//! Listing failed webhook calls, and sending them again.

use magpie_sync::webhooks::QUEUE_PREFIX;

use super::context::Context;
use super::error::{OperationError, OperationResult};
use crate::routing::Admin;
use crate::views::FailedDelivery;

/// The calls that are still being tried, then those that were given up: at most 1000 of each.
pub(crate) fn failed(_: &Admin, context: Context<'_>) -> OperationResult<Vec<FailedDelivery>> {
    let mut deliveries = Vec::new();
    for given_up in [false, true] {
        for parcel in context
            .store()
            .failed_parcels(QUEUE_PREFIX, given_up, 1000)?
        {
            deliveries.extend(FailedDelivery::new(parcel, given_up));
        }
    }
    Ok(deliveries)
}

pub(crate) fn resend(_: &Admin, context: Context<'_>, delivery: &str) -> OperationResult<()> {
    let is_known = context.write(|transaction| transaction.resend(QUEUE_PREFIX, delivery))?;
    if !is_known {
        return Err(OperationError::UnknownDelivery);
    }
    Ok(())
}
