use std::sync::Arc;

use compact_str::CompactString;
use rpds::RedBlackTreeMapSync;
use smallvec::SmallVec;

use super::FEW;
use crate::ResourceId;

/// The children of one resource, in the order of their folded names and then of their ids. Siblings may differ by case
/// alone, so several can share a folded name.
///
/// A short list keeps only a fingerprint of each name, and so is found in one cache line or in the parent itself. The
/// fingerprint needs no key: the caller confirms each match, and there are at most [`FEW`] to confirm.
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

    /// `folded_name` gives that of a child which is there already.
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
            full.ids()
                .for_each(|id| self.insert(id, &folded_name(id), folded_name));
        }
        if let Self::Many(tree) = self {
            let mut entries = tree.get(folded).cloned().unwrap_or_default();
            entries.insert(entries.partition_point(|other| other.id < id), new);
            return Arc::make_mut(tree).insert_mut(folded.into(), entries);
        }
        let mut entries = self.listed().to_vec();
        entries.insert(
            entries.partition_point(|other| (&*folded_name(other.id), other.id) < (folded, id)),
            new,
        );
        *self = Self::list(&entries);
    }

    pub(crate) fn remove(&mut self, id: ResourceId, folded: &str) {
        let without = |entries: &[Entry]| {
            entries
                .iter()
                .copied()
                .filter(|entry| entry.id != id)
                .collect()
        };
        let Self::Many(tree) = self else {
            let entries: SmallVec<_> = without(self.listed());
            return *self = Self::list(&entries);
        };
        match tree
            .get(folded)
            .map(|entries| without(entries))
            .filter(|entries| !entries.is_empty())
        {
            Some(entries) => Arc::make_mut(tree).insert_mut(folded.into(), entries),
            None => _ = Arc::make_mut(tree).remove_mut(folded),
        }
        if tree.is_empty() {
            *self = Self::None;
        }
    }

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

/// FNV-1a.
fn fingerprint(folded: &str) -> u32 {
    folded.bytes().fold(0x811c_9dc5, |hash, byte| {
        (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193)
    })
}
