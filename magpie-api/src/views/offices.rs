//! Stewards and managers.

use magpie_core::stewardship::{Charge, Office};
use magpie_core::{Holder, Policy, Resource};
use magpie_services::program::holder_type;
use schemars::JsonSchema;
use serde::Serialize;

/// A steward of a resource, or a manager of a group.
#[derive(Serialize, JsonSchema)]
pub struct OfficeView {
    /// `user` or `group`.
    pub holder_type: &'static str,
    /// Their name.
    pub holder_name: String,
    /// The resource's path, or the group's name.
    pub in_charge_of: String,
}

impl OfficeView {
    /// The office, by name.
    pub fn new(policy: &Policy, office: Office) -> Self {
        let name = |holder| policy.holder_name(holder).map(str::to_owned);
        let in_charge_of = match office.charge {
            Charge::Resource(id) => policy.resource(id).map(Resource::path),
            Charge::Group(id) => name(Holder::Group(id)),
        };
        Self {
            holder_type: holder_type(office.holder),
            holder_name: name(office.holder).unwrap_or_default(),
            in_charge_of: in_charge_of.unwrap_or_default(),
        }
    }

    /// Those who are in charge of this very thing.
    pub fn all_of(policy: &Policy, charge: Charge) -> Vec<Self> {
        let holders = charge.holders(policy);
        holders
            .map(|holder| Self::new(policy, Office { holder, charge }))
            .collect()
    }
}
