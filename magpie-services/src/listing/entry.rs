//! What the elements of a listing are.

use percent_encoding::percent_decode_str;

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
    /// The descriptions of WFS's stored queries.
    StoredQueries,
    /// It lists nothing, but may hold links.
    Status,
}

impl Root {
    pub(super) fn named(name: &str) -> Option<Self> {
        match name {
            "WMT_MS_Capabilities" | "WMS_Capabilities" | "WFS_Capabilities" | "Capabilities" => {
                Some(Self::Capabilities)
            }
            // WCS 1.0 gives each section of its capabilities a root of its own.
            "WCS_Capabilities" | "ContentMetadata" | "Capability" | "Service" => {
                Some(Self::Capabilities)
            }
            "CoverageDescription" | "CoverageDescriptions" => Some(Self::Capabilities),
            "TileMapService" | "ListStoredQueriesResponse" => Some(Self::Capabilities),
            "DescribeStoredQueriesResponse" => Some(Self::StoredQueries),
            "Services" => Some(Self::Status),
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
    /// A layer, a feature type, a coverage or a process.
    Offering(Protocol),
    /// A layer of TMS, which is named by its address.
    TileMap,
    /// It has no name of its own, and goes if all its feature types do.
    StoredQuery,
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
            (
                Root::Capabilities,
                "CoverageOfferingBrief"
                | "CoverageOffering"
                | "CoverageSummary"
                | "CoverageDescription",
            ) => Self::Offering(Protocol::Wcs),
            (Root::Capabilities, "LayerRef") => Self::Offering(Protocol::Wmts),
            (Root::Capabilities, "ReturnFeatureType") => Self::Offering(Protocol::Wfs),
            (Root::Capabilities, "TileMap") => Self::TileMap,
            (Root::Capabilities, "StoredQuery") => Self::StoredQuery,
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
    /// How many entries it is in.
    pub(crate) depth: usize,
    /// A dataset's `ID`.
    pub(crate) id: Option<String>,
    /// What people are shown of a dataset.
    pub(crate) title: Option<String>,
    /// The `ID` of the dataset that this one stands for.
    pub(super) alias: Option<String>,
}

impl Entry {
    /// The name of its layer or process, unless it is a mere heading.
    pub(crate) fn layer_name(&self) -> Option<String> {
        let name = self.names.first()?.trim();
        if self.kind != EntryKind::TileMap {
            return Some(name.to_owned());
        }
        let layer = tile_map_path(name)?.split('/').next()?;
        Some(percent_decode_str(layer).decode_utf8_lossy().into_owned())
    }

    /// Whether its names are known for certain.
    pub(crate) fn is_readable(&self) -> bool {
        !self.names.iter().any(|name| name.contains(UNREADABLE))
    }
}

/// What follows the version in the address of a tile map.
pub(super) fn tile_map_path(href: &str) -> Option<&str> {
    let (_, path) = href.split('?').next()?.split_once("/1.0.0/")?;
    Some(path).filter(|path| !path.trim_matches('/').is_empty())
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
