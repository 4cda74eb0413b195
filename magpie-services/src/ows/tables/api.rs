//! The keys of OGC API Features, Tiles, Maps and Coverages.

use super::row::Source::{GeoServer, Qgis, Standard};
use super::row::{Key, Row};

pub(super) const ROWS: &[Row] = &[
    Row::judged(Key::Collections, Standard, "collections"),
    Row::judged(Key::Filter, Standard, "filter"),
    Row::judged(Key::Expression, Standard, "properties sortby"),
    Row::inert(
        Standard,
        "f lang limit offset bbox bbox-crs crs datetime filter-lang filter-crs ids",
    ),
    Row::inert(
        Standard,
        "width height transparent bgcolor subset subset-crs center center-crs scale-denominator",
    ),
    Row::inert(GeoServer, "startindex i j feature_count"),
    Row::inert(Qgis, "resulttype sortdesc"),
];
