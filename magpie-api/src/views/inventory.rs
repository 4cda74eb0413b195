//! What is known of a map service's backend, and how fresh that is.

use std::collections::BTreeMap;

use magpie_core::{Inventory, Resource};
use magpie_services::Site;
use magpie_store::program::inventory_attempts;
use magpie_store::{Store, StoreError, now};
use magpie_sync::discovery::has_inventory;
use schemars::JsonSchema;
use serde::Serialize;

use super::words::counted;

/// A service's inventory.
#[derive(Serialize, JsonSchema)]
pub(crate) struct InventoryView {
    /// When the backend last confirmed it; null if it never has.
    pub(crate) taken: Option<String>,
    /// How many seconds ago that was.
    pub(crate) age: Option<u64>,
    /// Why the last attempt failed, if it did. The earlier inventory then stays in use.
    pub(crate) last_error: Option<String>,
    /// The parts of the backend that it was read from.
    pub(crate) sources: Vec<String>,
    /// How many layers it has.
    pub(crate) layers: usize,
    /// The members of each group.
    pub(crate) groups: BTreeMap<String, Vec<String>>,
    /// How many namespaces it has.
    pub(crate) namespaces: usize,
    /// Where the backend first looks for a name without a prefix.
    pub(crate) default_workspace: Option<String>,
}

impl InventoryView {
    /// `None` if the service's type keeps no inventory.
    pub(crate) fn of(
        store: &Store,
        site: &Site,
        service: Resource<'_>,
    ) -> Result<Option<Self>, StoreError> {
        if !has_inventory(site, service) {
            return Ok(None);
        }
        let attempt = inventory_attempts(store)?.remove(&service.id());
        let fetched = attempt.as_ref().and_then(|attempt| attempt.fetched);
        let empty = Inventory::default();
        let inventory = service.inventory().unwrap_or(&empty);
        let groups = inventory
            .layers()
            .filter(|layer| layer.is_group())
            .map(|group| {
                let members = group.members().map(|member| member.name().to_owned());
                (group.name().to_owned(), members.collect())
            });
        Ok(Some(Self {
            taken: fetched.map(crate::time::format),
            age: fetched.map(|time| now().saturating_sub(time)),
            last_error: attempt.and_then(|attempt| attempt.error),
            sources: inventory.sources().to_vec(),
            layers: inventory.layers().filter(|it| it.has_own_data()).count(),
            groups: groups.collect(),
            namespaces: inventory.namespaces().count(),
            default_workspace: inventory.default_workspace().map(str::to_owned),
        }))
    }

    /// Its size and its age, as a sentence or two.
    pub(crate) fn summary(&self) -> String {
        let state = match self.age {
            Some(age) => format!(
                "The inventory has {} and {}, and is {} old.",
                counted(self.layers, "layer"),
                counted(self.groups.len(), "group"),
                span(age)
            ),
            None => "There is no inventory yet, so each name is judged by itself.".to_owned(),
        };
        match &self.last_error {
            Some(cause) => format!("{state} The last attempt to take it failed: {cause}."),
            None => state,
        }
    }
}

fn span(seconds: u64) -> String {
    let (count, unit) = match seconds {
        ..120 => (seconds, "second"),
        120..7200 => (seconds / 60, "minute"),
        7200..172_800 => (seconds / 3600, "hour"),
        _ => (seconds / 86_400, "day"),
    };
    counted(usize::try_from(count).unwrap_or(usize::MAX), unit)
}
