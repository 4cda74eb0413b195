//! Backends that serve files from data roots.
//!
//! THREDDS and ncWMS find a root by the start of a path, and do not check that a slash follows it.
//! To them `privatea.nc` may be a file in the root `private`.

use magpie_core::Resource;
use magpie_core::ResourceType::{self, Directory, File, Service};

use crate::Refusal;
use crate::path::refuse_dots;

/// The structure of a service that holds directories and files.
pub(crate) const FILE_TREE: &[(ResourceType, &[ResourceType])] = &[
    (Service, &[Directory, File]),
    (Directory, &[Directory, File]),
];

const MOST_COMPRESSED: usize = 8;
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

/// Calls `judge` with each other path that netCDF-Java may open for these directories: it drops a
/// compression suffix from one segment, and opens what remains if that exists.
pub(crate) fn for_each_uncompressed<'a>(
    names: &[&'a str],
    mut judge: impl FnMut(&[&'a str]) -> Result<(), Refusal>,
) -> Result<(), Refusal> {
    for (index, name) in names.iter().enumerate() {
        let Some(stem) = uncompressed(name) else {
            continue;
        };
        // Each such segment costs another walk of the whole path.
        if names
            .iter()
            .take(index)
            .filter_map(|name| uncompressed(name))
            .count()
            == MOST_COMPRESSED
        {
            return Err(Refusal::Path("has too many compressed segments"));
        }
        let mut reading = names.to_vec();
        reading.splice(index..=index, (!stem.is_empty()).then_some(stem));
        refuse_dots(&reading)?;
        judge(&reading)?;
    }
    Ok(())
}

/// The name without its compression suffix, if it has one.
pub(crate) fn uncompressed(name: &str) -> Option<&str> {
    let (stem, suffix) = name.rsplit_once('.')?;
    matches!(suffix, "Z" | "zip" | "gzip" | "gz" | "bz2").then_some(stem)
}

/// The registered directory or file at which a word ends, when it is read as a path.
pub(crate) fn at_path<'a>(service: Resource<'a>, word: &str) -> Vec<Resource<'a>> {
    let names: Vec<_> = word.split('/').filter(|name| !name.is_empty()).collect();
    let mut found = Vec::new();
    service.walk(&names, &mut |reached, _| {
        if reached.id() != service.id() {
            found.push(reached);
        }
    });
    found
}
