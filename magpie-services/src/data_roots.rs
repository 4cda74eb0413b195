//! Backends that serve files from data roots.
//!
//! THREDDS and ncWMS find a root by the start of a path, and do not check that a slash follows it.
//! To them `privatea.nc` may be a file in the root `private`.

use magpie_core::Resource;
use magpie_core::ResourceType::{self, Directory, File, Service};

/// The structure of a service that holds directories and files.
pub(crate) const FILE_TREE: &[(ResourceType, &[ResourceType])] = &[
    (Service, &[Directory, File]),
    (Directory, &[Directory, File]),
];

/// No resource has a longer name, so no root has.
const LONGEST_NAME: usize = 255;

/// Each way to split a name into a root and a rest that is not empty.
pub(crate) fn splits(name: &str) -> impl Iterator<Item = (&str, &str)> {
    let boundaries = name.char_indices().skip(1).map(|(index, _)| index);
    boundaries
        .take_while(|index| *index <= LONGEST_NAME)
        .map(|index| name.split_at(index))
}

/// Whether a directory of that name is directly under the service, and so is presumably a root.
pub(crate) fn is_root(service: Resource<'_>, name: &str) -> bool {
    service
        .children_like(name)
        .any(|child| child.resource_type() == Directory)
}
