//! Datasets of a catalog that stand for another one, which may come before or after them.

use std::collections::HashMap;

use super::entry::{Entry, Root, UNREADABLE};
use super::error::ListingError;
use super::walk::{may_have_aliases, walk};

/// For each `ID` that an alias refers to, the one file that its dataset is.
#[derive(Default)]
pub(super) struct Aliases(HashMap<String, Option<String>>);

impl Aliases {
    /// It reads the document twice if that has aliases, so that the other ids need not be kept.
    pub(super) fn find(text: &str, root: Root) -> Result<Self, ListingError> {
        let mut files = HashMap::new();
        if may_have_aliases(text, root) {
            walk(text, root, &mut |entry| {
                if let Some(id) = entry.alias.take() {
                    files.insert(id, None);
                }
                true
            })?;
        }
        if !files.is_empty() {
            walk(text, root, &mut |entry| {
                if let Some(file) = entry.id.as_ref().and_then(|id| files.get_mut(id)) {
                    *file = match entry.names.as_slice() {
                        [only] if entry.alias.is_none() => Some(only.clone()),
                        _ => None,
                    };
                }
                true
            })?;
        }
        Ok(Self(files))
    }

    /// Names an alias after its dataset, so that it is shown if that is. One that stands for anything but
    /// a single file is not shown.
    pub(super) fn name(&self, entry: &mut Entry) {
        if let Some(id) = &entry.alias {
            let file = self.0.get(id).cloned().flatten();
            entry
                .names
                .push(file.unwrap_or_else(|| UNREADABLE.to_string()));
        }
    }
}
