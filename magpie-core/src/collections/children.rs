//! The children of a resource, found by name.

use std::sync::Arc;

use compact_str::CompactString;
use rpds::RedBlackTreeMapSync;
use smallvec::SmallVec;

use super::FEW;
use crate::ResourceId;

/// The children of one resource, in the order of their folded names and then of their ids. Siblings
/// may differ by case alone, so several can share a folded name.
///
/// A short list keeps only a fingerprint of each name, and so is found in one cache line or in the
/// parent itself. The fingerprint needs no key: the caller confirms each match, and there are at
/// most [`FEW`] to confirm.
#[derive(Clone, Default)]
pub(crate) enum Children {
    #[default]
    None,
    One([Entry; 1]),
    Two([Entry; 2]),
    Few(Arc<[Entry]>),
    Many(Arc<RedBlackTreeMapSync<CompactString, SmallVec<[Entry; 2]>>>),
}

#[derive(Clone, Copy)]
pub(crate) struct Entry {
    fingerprint: u32,
    id: ResourceId,
}

impl Children {
    pub(crate) fn is_empty(&self) -> bool {
        matches!(self, Self::None)
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = ResourceId> {
        let tree = if let Self::Many(tree) = self {
            Some(tree.values())
        } else {
            None
        };
        self.listed()
            .iter()
            .chain(tree.into_iter().flatten().flatten())
            .map(|entry| entry.id)
    }

    /// Every child with this folded name, and seldom another.
    pub(crate) fn candidates(&self, folded: &str) -> impl Iterator<Item = ResourceId> + use<'_> {
        let entries = match self {
            Self::Many(tree) => tree.get(folded).map_or(&[][..], |entries| entries),
            _ => self.listed(),
        };
        let wanted = fingerprint(folded);
        entries
            .iter()
            .filter(move |entry| entry.fingerprint == wanted)
            .map(|entry| entry.id)
    }

    /// Adds the child whose folded name is `folded`. A short list keeps no names, so `folded_name`
    /// must give that of any child which is there already.
    pub(crate) fn insert(
        &mut self,
        id: ResourceId,
        folded: &str,
        folded_name: &dyn Fn(ResourceId) -> CompactString,
    ) {
        let new = Entry {
            fingerprint: fingerprint(folded),
            id,
        };
        if self.listed().len() == FEW {
            let full = std::mem::replace(self, Self::Many(Arc::default()));
            for sibling in full.ids() {
                self.insert(sibling, &folded_name(sibling), folded_name);
            }
        }
        if let Self::Many(tree) = self {
            let mut entries = tree.get(folded).cloned().unwrap_or_default();
            entries.insert(entries.partition_point(|other| other.id < id), new);
            Arc::make_mut(tree).insert_mut(folded.into(), entries);
            return;
        }
        let mut entries = self.listed().to_vec();
        let at =
            entries.partition_point(|other| (&*folded_name(other.id), other.id) < (folded, id));
        entries.insert(at, new);
        *self = Self::list(&entries);
    }

    pub(crate) fn remove(&mut self, id: ResourceId, folded: &str) {
        let Self::Many(tree) = self else {
            *self = Self::list(&without(self.listed(), id));
            return;
        };
        let others = without(tree.get(folded).map_or(&[], |entries| entries), id);
        if others.is_empty() {
            Arc::make_mut(tree).remove_mut(folded);
        } else {
            Arc::make_mut(tree).insert_mut(folded.into(), others);
        }
        if tree.is_empty() {
            *self = Self::None;
        }
    }

    /// The entries of a short list. A tree has none.
    fn listed(&self) -> &[Entry] {
        match self {
            Self::None | Self::Many(_) => &[],
            Self::One(entries) => entries,
            Self::Two(entries) => entries,
            Self::Few(entries) => entries,
        }
    }

    fn list(entries: &[Entry]) -> Self {
        match *entries {
            [] => Self::None,
            [only] => Self::One([only]),
            [first, second] => Self::Two([first, second]),
            _ => Self::Few(entries.into()),
        }
    }
}

impl PartialEq for Children {
    fn eq(&self, other: &Self) -> bool {
        self.ids().eq(other.ids())
    }
}

fn without(entries: &[Entry], id: ResourceId) -> SmallVec<[Entry; 2]> {
    entries
        .iter()
        .copied()
        .filter(|entry| entry.id != id)
        .collect()
}

/// The FNV-1a hash of a folded name.
fn fingerprint(folded: &str) -> u32 {
    folded.bytes().fold(0x811c_9dc5, |hash, byte| {
        (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193)
    })
}
