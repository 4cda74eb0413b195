//! Webhook calls that have failed.

use magpie_store::program::Parcel;
use magpie_sync::webhooks::Delivery;
use schemars::JsonSchema;
use serde::Serialize;

#[derive(Serialize, JsonSchema)]
pub(crate) struct FailedDelivery {
    pub(crate) delivery_id: String,
    pub(crate) name: String,
    pub(crate) url: String,
    pub(crate) event: String,
    pub(crate) created_at: String,
    pub(crate) attempts: u32,
    pub(crate) error: Option<String>,
    /// If false, it will be tried again by itself.
    pub(crate) given_up: bool,
}

impl FailedDelivery {
    /// `None` if the parcel does not hold a webhook call.
    pub(crate) fn new(parcel: Parcel, given_up: bool) -> Option<Self> {
        let delivery = Delivery::in_parcel(&parcel)?;
        Some(Self {
            delivery_id: parcel.id,
            name: delivery.name,
            url: delivery.url,
            event: delivery.event,
            created_at: crate::time::format(parcel.created),
            attempts: parcel.attempts,
            error: parcel.last_error,
            given_up,
        })
    }
}
