//! Finding the entries of an inventory by any of their names.

use std::ops::Range;

use super::Entry;
use crate::fold_name;

/// Every name of every entry, folded. One text holds them all, which takes less memory than a string for each.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct NameIndex {
    text: String,
    /// Where each name is in the text, with its entry's position. They are sorted by name.
    names: Vec<(Range<usize>, usize)>,
}

impl NameIndex {
    pub(super) fn of(entries: &[Entry]) -> Self {
        let spellings = || {
            entries.iter().enumerate().flat_map(|(position, entry)| {
                let all = entry.other_names.iter().chain([&entry.name]);
                all.map(move |spelling| (spelling, position))
            })
        };
        let mut text = String::with_capacity(spellings().map(|(name, _)| name.len()).sum());
        let mut names = Vec::with_capacity(spellings().count());
        for (spelling, position) in spellings() {
            let start = text.len();
            text.push_str(&fold_name(spelling));
            names.push((start..text.len(), position));
        }
        let key = |(range, position): &(Range<usize>, usize)| (text.get(range.clone()), *position);
        names.sort_unstable_by_key(key);
        names.dedup_by_key(|name| key(name));
        Self { text, names }
    }

    /// The positions of the entries that have this folded name.
    pub(super) fn positions_of(&self, folded: &str) -> impl Iterator<Item = usize> + use<'_> {
        let bytes_at = |range: &Range<usize>| self.text.as_bytes().get(range.clone());
        let wanted = Some(folded.as_bytes());
        let first = self
            .names
            .partition_point(|(range, _)| bytes_at(range) < wanted);
        let from_first = self.names.get(first..).unwrap_or_default();
        let count = from_first
            .iter()
            .take_while(|(range, _)| bytes_at(range) == wanted)
            .count();
        from_first.iter().take(count).map(|(_, position)| *position)
    }
}
