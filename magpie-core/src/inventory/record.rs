//! An inventory while it is put together.

use std::collections::{BTreeMap, BTreeSet};

use compact_str::CompactString;
use smallvec::SmallVec;

use super::index::NameIndex;
use super::{Entry, Inventory};

/// What has been learnt of a backend so far. [`Inventory`] has an example.
#[derive(Clone, Debug, Default)]
pub struct InventoryRecord {
    layers: BTreeMap<CompactString, LayerRecord>,
    namespaces: BTreeSet<(String, String)>,
    default_workspace: Option<String>,
    sources: BTreeSet<String>,
    is_exhaustive: bool,
}

#[derive(Clone, Debug, Default)]
struct LayerRecord {
    /// These two may have repeats. A set for each layer would take more memory than all the rest.
    other_names: SmallVec<[CompactString; 1]>,
    members: Vec<CompactString>,
    has_own_data: bool,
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

impl From<InventoryRecord> for Inventory {
    fn from(record: InventoryRecord) -> Self {
        let names: Vec<&str> = record.names().collect();
        let entries: Box<[Entry]> = record
            .layers
            .iter()
            .map(|(name, layer)| layer.entry(name, &names))
            .collect();
        Self {
            by_folded_name: NameIndex::of(&entries),
            entries,
            namespaces: record.namespaces.into_iter().collect(),
            default_workspace: record.default_workspace,
            sources: record.sources.into_iter().collect(),
            is_exhaustive: record.is_exhaustive,
        }
    }
}

impl LayerRecord {
    /// `names` are those of all layers, sorted.
    fn entry(&self, name: &str, names: &[&str]) -> Entry {
        let position_of = |member: &CompactString| names.binary_search(&member.as_str()).ok();
        let members: BTreeSet<_> = self.members.iter().filter_map(position_of).collect();
        let other_names: BTreeSet<_> = self.other_names.iter().cloned().collect();
        let is_group = !members.is_empty() || self.has_unknown_members;
        Entry {
            name: name.into(),
            other_names: other_names.into_iter().collect(),
            members: members.into_iter().collect(),
            is_only_a_group: is_group && !self.has_own_data,
            has_unknown_members: self.has_unknown_members,
        }
    }
}
