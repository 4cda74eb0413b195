//! What the elements of a listing are.

use super::error::ListingError;
use crate::ows::Protocol;
use crate::xml::{Element, split_name};

/// Stands in a name for an entity, which is never expanded.
pub(super) const UNREADABLE: char = '\u{fffd}';

/// What a document is, by its root element.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Root {
    Capabilities,
    Catalog,
    /// It lists nothing, but may hold links.
    Status,
}

impl Root {
    pub(super) fn named(name: &str) -> Option<Self> {
        match name {
            "WMT_MS_Capabilities" | "WMS_Capabilities" | "WFS_Capabilities" | "Capabilities" => {
                Some(Self::Capabilities)
            }
            "catalog" => Some(Self::Catalog),
            "ExecuteResponse"
            | "StatusInfo"
            | "Result"
            | "ProcessDescriptions"
            | "ProcessOfferings" => Some(Self::Status),
            "ExceptionReport" | "ServiceExceptionReport" => Some(Self::Status),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum EntryKind {
    /// A layer, a feature type or a process.
    Offering(Protocol),
    Dataset,
    CatalogRef,
}

impl EntryKind {
    /// What an element of that name lists in such a document, if anything.
    pub(super) fn of(root: Root, element_name: &str) -> Option<Self> {
        Some(match (root, element_name) {
            // GeoWebCache lists each layer again as a tile set.
            (Root::Capabilities, "Layer" | "TileSet") => Self::Offering(Protocol::Wms),
            (Root::Capabilities, "FeatureType") => Self::Offering(Protocol::Wfs),
            (Root::Capabilities, "Process" | "ProcessSummary") => Self::Offering(Protocol::Wps),
            (Root::Catalog, "dataset") => Self::Dataset,
            (Root::Catalog, "catalogRef") => Self::CatalogRef,
            _ => return None,
        })
    }
}

/// An element that lists something.
pub(crate) struct Entry {
    pub(crate) kind: EntryKind,
    /// Its name, its `urlPath`s or its `href`. A mere container has none.
    pub(crate) names: Vec<String>,
    /// A dataset's `ID`, if the document may have aliases.
    pub(super) id: Option<String>,
    /// The `ID` of the dataset that this one stands for.
    pub(super) alias: Option<String>,
}

impl Entry {
    /// Whether its names are known for certain.
    pub(crate) fn is_readable(&self) -> bool {
        !self.names.iter().any(|name| name.contains(UNREADABLE))
    }
}

/// The value of the first attribute that has one of these local names.
pub(super) fn attribute(
    element: &Element<'_>,
    names: &[&str],
) -> Result<Option<String>, ListingError> {
    for attribute in element.attributes() {
        let attribute = attribute?;
        let (_, local_name) = split_name(attribute.name);
        if names.contains(&local_name) {
            return Ok(Some(match attribute.value() {
                Ok(value) => value.trim().to_owned(),
                Err(_) => UNREADABLE.to_string(),
            }));
        }
    }
    Ok(None)
}
