//! What a map service's backend is known to have.

mod index;
mod record;
mod stored;

use std::fmt;

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use self::index::NameIndex;
pub use self::record::InventoryRecord;
use self::stored::Stored;
use crate::fold_name;

/// The layers, groups and namespaces of a backend, arranged so that a decision can look them up.
///
/// Names are the backend's own. The service's type says which resources they stand for.
///
/// ```
/// use magpie_core::{Inventory, InventoryRecord};
///
/// let mut record = InventoryRecord::default();
/// record.add_layer("city:roads");
/// record.add_other_name("city:roads", "roads");
/// record.add_member("basemap", "city:roads");
/// let inventory = Inventory::from(record);
///
/// assert!(inventory.called("Roads").map(|layer| layer.name()).eq(["city:roads"]));
/// let group = inventory.layer("basemap").ok_or("no such group")?;
/// assert!(group.members().map(|member| member.name()).eq(["city:roads"]));
/// # Ok::<(), &str>(())
/// ```
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Stored")]
pub struct Inventory {
    /// Sorted by name.
    entries: Box<[Entry]>,
    #[serde(skip)]
    by_folded_name: NameIndex,
    /// Each namespace's URI with its workspace, sorted.
    namespaces: Box<[(String, String)]>,
    default_workspace: Option<String>,
    sources: Box<[String]>,
    is_exhaustive: bool,
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
struct Entry {
    name: CompactString,
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    other_names: Box<[CompactString]>,
    /// Positions among the entries.
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    members: Box<[usize]>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_only_a_group: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    has_unknown_members: bool,
}

/// A layer or a group in an [`Inventory`], which has an example.
#[derive(Clone, Copy)]
pub struct KnownLayer<'a> {
    inventory: &'a Inventory,
    entry: &'a Entry,
}

impl Inventory {
    /// Every layer and group, sorted by name.
    pub fn layers(&self) -> impl Iterator<Item = KnownLayer<'_>> {
        self.entries.iter().map(|entry| self.known(entry))
    }

    /// The layer or group whose own name is exactly this.
    pub fn layer(&self, name: &str) -> Option<KnownLayer<'_>> {
        let position = self
            .entries
            .binary_search_by(|entry| entry.name.as_str().cmp(name));
        self.at(position.ok()?)
    }

    /// The layers and groups that have this among their names, when case is ignored.
    pub fn called<'a>(&'a self, name: &str) -> impl Iterator<Item = KnownLayer<'a>> + use<'a> {
        let positions = self.by_folded_name.positions_of(&fold_name(name));
        positions.filter_map(|position| self.at(position))
    }

    /// The workspaces whose namespace has this URI. Isolated ones may share theirs.
    pub fn workspaces_of<'a>(&'a self, uri: &'a str) -> impl Iterator<Item = &'a str> {
        let first = self
            .namespaces
            .partition_point(|(other, _)| other.as_str() < uri);
        let from_first = self.namespaces.iter().skip(first);
        from_first
            .take_while(move |(other, _)| other == uri)
            .map(|(_, workspace)| workspace.as_str())
    }

    /// Each namespace's URI, with its workspace.
    pub fn namespaces(&self) -> impl Iterator<Item = (&str, &str)> {
        self.namespaces
            .iter()
            .map(|(uri, workspace)| (uri.as_str(), workspace.as_str()))
    }

    /// The workspace in which the backend first looks for a name without a prefix, if that is known.
    pub fn default_workspace(&self) -> Option<&str> {
        self.default_workspace.as_deref()
    }

    /// The parts of the backend that it was read from, such as `wms`.
    pub fn sources(&self) -> &[String] {
        &self.sources
    }

    /// Whether it also has what the backend serves without advertising it.
    pub fn is_exhaustive(&self) -> bool {
        self.is_exhaustive
    }

    /// Where a layer is among the entries, if it is this inventory's.
    pub(crate) fn position_of(&self, layer: KnownLayer<'_>) -> Option<usize> {
        self.entries.element_offset(layer.entry)
    }

    fn at(&self, position: usize) -> Option<KnownLayer<'_>> {
        Some(self.known(self.entries.get(position)?))
    }

    fn known<'a>(&'a self, entry: &'a Entry) -> KnownLayer<'a> {
        KnownLayer {
            inventory: self,
            entry,
        }
    }
}

impl<'a> KnownLayer<'a> {
    /// Its own name.
    pub fn name(self) -> &'a str {
        &self.entry.name
    }

    /// What else the backend takes for it.
    pub fn other_names(self) -> impl Iterator<Item = &'a str> {
        self.entry.other_names.iter().map(CompactString::as_str)
    }

    /// Whether it has data of its own. A group has none, unless a layer has the same name.
    pub fn has_own_data(self) -> bool {
        !self.entry.is_only_a_group
    }

    /// Whether drawing it draws other layers.
    pub fn is_group(self) -> bool {
        !self.entry.members.is_empty() || self.entry.has_unknown_members
    }

    /// The layers and groups that are directly in it.
    pub fn members(self) -> impl ExactSizeIterator<Item = Self> {
        // Every member has an entry, so the fallback is never used.
        let member = move |position: &usize| self.inventory.at(*position).unwrap_or(self);
        self.entry.members.iter().map(member)
    }

    /// Whether it also draws layers that cannot be named, as through a style.
    pub fn has_unknown_members(self) -> bool {
        self.entry.has_unknown_members
    }
}

impl fmt::Debug for Inventory {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Inventory of {} names", self.entries.len())
    }
}

impl fmt::Debug for KnownLayer<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self.name(), formatter)
    }
}
