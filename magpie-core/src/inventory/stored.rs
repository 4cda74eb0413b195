//! Reading an inventory back. It is stored much as it is held, so that loading it needs no second copy.

use serde::Deserialize;

use super::index::NameIndex;
use super::{Entry, Inventory};

/// An [`Inventory`] that has not been checked, and has no index yet.
#[derive(Deserialize)]
pub(super) struct Stored {
    entries: Box<[Entry]>,
    namespaces: Box<[(String, String)]>,
    default_workspace: Option<String>,
    sources: Box<[String]>,
    is_exhaustive: bool,
}

impl TryFrom<Stored> for Inventory {
    type Error = &'static str;

    fn try_from(stored: Stored) -> Result<Self, Self::Error> {
        let entries = stored.entries;
        if !entries.is_sorted_by(|one, next| one.name < next.name) || !stored.namespaces.is_sorted()
        {
            return Err("the names of an inventory are out of order");
        }
        let mut members = entries.iter().flat_map(|entry| &entry.members);
        if members.any(|position| *position >= entries.len()) {
            return Err("a group of an inventory has a member that the inventory lacks");
        }
        Ok(Self {
            by_folded_name: NameIndex::of(&entries),
            entries,
            namespaces: stored.namespaces,
            default_workspace: stored.default_workspace,
            sources: stored.sources,
            is_exhaustive: stored.is_exhaustive,
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::{Inventory, InventoryRecord};

    #[test]
    fn an_inventory_is_read_back_whole_and_a_damaged_one_is_refused() {
        let mut record = InventoryRecord::default();
        record.add_member("basemap", "city:roads");
        record.add_other_name("city:roads", "Roads");
        record.add_unknown_members("styled");
        record.add_namespace("urn:city", "city");
        let inventory = Inventory::from(record);
        let text = serde_json::to_string(&inventory).unwrap();
        assert_eq!(serde_json::from_str::<Inventory>(&text).unwrap(), inventory);

        for (part, damage) in [("[1]", "[3]"), ("basemap", "zone")] {
            let damaged = text.replace(part, damage);
            assert!(
                serde_json::from_str::<Inventory>(&damaged).is_err(),
                "{damaged}"
            );
        }
    }
}
