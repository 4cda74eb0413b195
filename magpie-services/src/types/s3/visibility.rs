//! Which keys of a bucket a caller is shown, and where the next of them can be.

use magpie_core::Extent::{Below, Inside, Somewhere, Throughout};
use magpie_core::{Principal, Resource};

use super::SHOWING;
use super::key::{check_key, covering, is_ambiguous};
use super::page::{Entry, end_of};
use crate::routes::Place;

pub(super) struct Visibility<'a> {
    pub(super) caller: Principal<'a>,
    pub(super) bucket: Place<'a>,
}

impl Visibility<'_> {
    pub(super) fn shows(&self, entry: &Entry) -> bool {
        let (place, extent) = match entry.name.strip_suffix('/') {
            _ if check_key(&entry.name).is_err() => return false,
            _ if is_ambiguous(&entry.name) => (self.bucket.clone(), Throughout),
            Some(folder) if entry.is_prefix => (covering(&self.bucket, folder).0, Inside),
            _ => covering(&self.bucket, &entry.name),
        };
        place.allows_any(self.caller, SHOWING, extent)
    }

    /// The latest place such that nothing after the hidden `key` and up to that place is shown. `None` if
    /// nothing more is.
    pub(super) fn end_of_hidden(&self, key: &str) -> Option<String> {
        match self.bucket.resource() {
            Some(bucket) => self.end_of_hidden_in(bucket, "", key),
            None => Some(key.to_owned()),
        }
    }

    /// The same, for the keys in one folder. `path` is the folder's, with its final slash.
    fn end_of_hidden_in(&self, folder: Resource<'_>, path: &str, key: &str) -> Option<String> {
        let mut passed = key.to_owned();
        if let Some((name, _)) = key.strip_prefix(path)?.split_once('/')
            && let Some(inner) = folder.child(name)
        {
            let inner_path = format!("{path}{name}/");
            match self.end_of_hidden_in(inner, &inner_path, key) {
                Some(place) => return Some(place),
                None => passed = end_of(&inner_path),
            }
        }
        if Place::of(folder).allows_any(self.caller, SHOWING, Below) {
            return Some(passed);
        }
        // Only what is registered here can be shown: as a key, or as a folder.
        let visible = folder
            .children()
            .filter(|child| Place::of(*child).allows_any(self.caller, SHOWING, Somewhere));
        let starts =
            visible.flat_map(|child| ["", "/"].map(|end| format!("{path}{}{end}", child.name())));
        let next = starts.filter(|start| *start > passed).min()?;
        Some(just_before(&next).max(passed))
    }
}

/// A place before the key, with hardly any key between the two.
fn just_before(key: &str) -> String {
    let mut start = key.to_owned();
    match start.pop().and_then(|last| ('\0'..last).next_back()) {
        Some(lower) => end_of(&format!("{start}{lower}")),
        None => start,
    }
}
