//! An inventory while it is put together, and as it is stored.

use std::collections::{BTreeMap, BTreeSet};

use compact_str::CompactString;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{Entry, Inventory};
use crate::fold_name;

/// What has been learnt of a backend so far. [`Inventory`] has an example.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct InventoryRecord {
    layers: BTreeMap<CompactString, LayerRecord>,
    namespaces: BTreeSet<(String, String)>,
    default_workspace: Option<String>,
    sources: BTreeSet<String>,
    is_exhaustive: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
struct LayerRecord {
    /// These two may have repeats. A set for each layer would take more memory than all the rest.
    #[serde(skip_serializing_if = "SmallVec::is_empty")]
    other_names: SmallVec<[CompactString; 1]>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    members: Vec<CompactString>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    has_own_data: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    has_unknown_members: bool,
}

impl InventoryRecord {
    /// Adds a layer that has data of its own.
    pub fn add_layer(&mut self, name: &str) {
        self.entry(name).has_own_data = true;
    }

    /// Notes that the backend takes `other` for the layer or group `name`.
    pub fn add_other_name(&mut self, name: &str, other: &str) {
        if other != name {
            self.entry(name).other_names.push(other.into());
        }
    }

    /// Puts a layer or a group in a group, and adds whichever of the two is missing.
    pub fn add_member(&mut self, group: &str, member: &str) {
        // MapServer lets a layer have the name of its group.
        if member == group {
            self.add_layer(group);
            return;
        }
        self.entry(member);
        self.entry(group).members.push(member.into());
    }

    /// Notes that a group draws layers that cannot be named.
    pub fn add_unknown_members(&mut self, group: &str) {
        self.entry(group).has_unknown_members = true;
    }

    /// Adds a workspace's namespace.
    pub fn add_namespace(&mut self, uri: &str, workspace: &str) {
        self.namespaces
            .insert((uri.to_owned(), workspace.to_owned()));
    }

    /// See [`Inventory::default_workspace`].
    pub fn set_default_workspace(&mut self, workspace: &str) {
        self.default_workspace = Some(workspace.to_owned());
    }

    /// See [`Inventory::sources`].
    pub fn add_source(&mut self, source: &str) {
        self.sources.insert(source.to_owned());
    }

    /// See [`Inventory::is_exhaustive`].
    pub fn mark_exhaustive(&mut self) {
        self.is_exhaustive = true;
    }

    /// The own names of the layers and groups so far.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.layers.keys().map(CompactString::as_str)
    }

    fn entry(&mut self, name: &str) -> &mut LayerRecord {
        self.layers.entry(name.into()).or_default()
    }
}

impl LayerRecord {
    /// The positions of its members among sorted names, and whether it has others.
    fn members_among(&self, names: &[&str]) -> (Box<[usize]>, bool) {
        let position_of = |name: &CompactString| names.binary_search(&name.as_str()).ok();
        let mut positions: Vec<_> = self.members.iter().filter_map(position_of).collect();
        // Only a damaged record names a member that it lacks.
        let has_others = self.has_unknown_members || positions.len() < self.members.len();
        positions.sort_unstable();
        positions.dedup();
        (positions.into(), has_others)
    }
}

impl From<InventoryRecord> for Inventory {
    fn from(record: InventoryRecord) -> Self {
        let names: Vec<&str> = record.names().collect();
        let members: Vec<_> = record
            .layers
            .values()
            .map(|layer| layer.members_among(&names))
            .collect();
        drop(names);
        let spelling_count = record
            .layers
            .values()
            .map(|layer| 1 + layer.other_names.len())
            .sum();
        let mut by_folded_name = Vec::with_capacity(spelling_count);
        let mut entries = Vec::with_capacity(members.len());
        for ((name, mut layer), (members, has_unknown_members)) in
            record.layers.into_iter().zip(members)
        {
            layer.other_names.sort_unstable();
            layer.other_names.dedup();
            for spelling in layer.other_names.iter().chain([&name]) {
                by_folded_name.push((CompactString::from(fold_name(spelling)), entries.len()));
            }
            entries.push(Entry {
                name,
                other_names: layer.other_names.into_boxed_slice(),
                has_own_data: layer.has_own_data || (members.is_empty() && !has_unknown_members),
                members,
                has_unknown_members,
            });
        }
        by_folded_name.sort_unstable();
        by_folded_name.dedup();
        Self {
            entries: entries.into(),
            by_folded_name: by_folded_name.into(),
            namespaces: record.namespaces.into_iter().collect(),
            default_workspace: record.default_workspace,
            sources: record.sources.into_iter().collect(),
            is_exhaustive: record.is_exhaustive,
        }
    }
}

impl From<Inventory> for InventoryRecord {
    fn from(inventory: Inventory) -> Self {
        let mut layers = BTreeMap::new();
        for layer in inventory.layers() {
            let record = LayerRecord {
                other_names: layer.other_names().map(CompactString::from).collect(),
                members: layer.members().map(|it| it.name().into()).collect(),
                has_own_data: layer.has_own_data(),
                has_unknown_members: layer.has_unknown_members(),
            };
            layers.insert(layer.name().into(), record);
        }
        Self {
            layers,
            namespaces: inventory.namespaces.into_iter().collect(),
            default_workspace: inventory.default_workspace,
            sources: inventory.sources.into_iter().collect(),
            is_exhaustive: inventory.is_exhaustive,
        }
    }
}
