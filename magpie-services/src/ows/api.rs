//! The paths of the OGC APIs, from an API's root on.

use magpie_core::Permission;

use super::names::Names;
use super::target::Target;
use crate::Refusal;
use crate::questions::ReplyKind;

/// QGIS Server goes by the end of a path, so one of these further on could lead anywhere.
const RESERVED: [&str; 7] = [
    "collections",
    "api",
    "openapi",
    "conformance",
    "static",
    "wfs3",
    "ogcapi",
];
/// The suffixes by which QGIS Server chooses a format.
const FORMATS: [&str; 4] = [".json", ".geojson", ".html", ".openapi3"];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Api {
    Features,
    /// Tiles and Maps.
    Drawing,
    Coverages,
}

/// A segment without the suffix that chooses a format.
pub(crate) fn stem(segment: &str) -> &str {
    let mut stems = FORMATS.iter().filter_map(|it| segment.strip_suffix(it));
    stems.next().unwrap_or(segment)
}

impl Api {
    /// What the segments after the API's root ask for. `None` if they are no path that we know.
    pub(crate) fn target(self, method: &str, path: &[&str]) -> Result<Option<Target>, Refusal> {
        let is_reserved = |segment: &&str| {
            RESERVED
                .iter()
                .any(|word| stem(segment).eq_ignore_ascii_case(word))
        };
        if path.iter().skip(1).any(is_reserved) {
            return Ok(None);
        }
        let is_read = matches!(method, "GET" | "HEAD" | "OPTIONS");
        match path {
            ["collections", name, tail @ ..] => {
                let permission = self.permission_for(is_read, tail);
                let target = permission.map(|permission| collection(permission, name, tail));
                target.transpose()
            }
            _ if !is_read => Ok(None),
            // Its layers are in the query.
            ["map"] if self == Self::Drawing => {
                Ok(Some(Target::Layers(Permission::GET_MAP, Names::default())))
            }
            _ => Ok(index(path).map(Target::Index)),
        }
    }

    /// What the rest of a path needs on its collection.
    fn permission_for(self, is_read: bool, tail: &[&str]) -> Option<Permission> {
        let part = tail.first().map_or("", |first| stem(first));
        match (self, part, tail.len()) {
            (Self::Features, "items", 1 | 2) if !is_read => Some(Permission::TRANSACTION),
            _ if !is_read => None,
            (Self::Features, "items", 1 | 2)
            | (Self::Features, "" | "queryables" | "sortables" | "schema", 0 | 1) => {
                Some(Permission::GET_FEATURE)
            }
            (Self::Drawing, "tiles" | "map" | "styles", _) if tail.last() == Some(&"info") => {
                Some(Permission::GET_FEATURE_INFO)
            }
            (Self::Drawing, "" | "tiles" | "map" | "styles" | "queryables", _) => {
                Some(Permission::GET_MAP)
            }
            (Self::Coverages, "" | "coverage", _) => Some(Permission::GET_COVERAGE),
            _ => None,
        }
    }
}

fn collection(permission: Permission, name: &str, tail: &[&str]) -> Result<Target, Refusal> {
    let mut names = Names::default();
    if tail.is_empty() && stem(name) != name {
        names.add(stem(name))?;
        names.add_possible(name)?;
    } else {
        names.add(name)?;
    }
    Ok(Target::Layers(permission, names))
}

fn index(path: &[&str]) -> Option<ReplyKind> {
    match (path.first().map_or("", |first| stem(first)), path.len()) {
        // The description of an API names each collection too.
        ("collections" | "api" | "openapi", 1) => Some(ReplyKind::JsonListing),
        ("" | "conformance" | "functions" | "filter-capabilities", 0 | 1)
        | ("tileMatrixSets", 1 | 2) => Some(ReplyKind::Links),
        ("static", 2)
            if path
                .last()
                .is_some_and(|it| it.ends_with(".css") || it.ends_with(".js")) =>
        {
            Some(ReplyKind::Links)
        }
        _ => None,
    }
}
