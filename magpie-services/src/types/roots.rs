//! THREDDS and ncWMS find a data root by the start of a path, and do not check that a slash follows it. To them
//! `privatea.nc` may be a file in the root `private`.

use magpie_core::{Resource, ResourceType};

/// A resource's name is no longer.
const LONGEST_NAME: usize = 255;

/// Each way to split a name into a root and a rest that is not empty.
pub(super) fn splits(name: &str) -> impl Iterator<Item = (&str, &str)> {
    let starts = name
        .char_indices()
        .map(|(at, _)| at)
        .skip(1)
        .take_while(|at| *at <= LONGEST_NAME);
    starts.map(|at| name.split_at(at))
}

/// Whether a directory of that name is directly under the service, and so is presumably a root.
pub(super) fn is_root(service: Resource<'_>, name: &str) -> bool {
    service
        .children_like(name)
        .any(|child| child.resource_type() == ResourceType::Directory)
}
