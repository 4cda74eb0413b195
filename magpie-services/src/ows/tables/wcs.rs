//! The keys of WCS. On THREDDS the path names the file, and a coverage is only a variable in it.

use super::row::Source::{GeoServer, MapServer, Standard, Thredds};
use super::row::{Key, Row};

pub(super) const ROWS: &[Row] = &[
    Row::judged(Key::Coverage, Standard, "coverage"),
    Row::judged(Key::Identifier, Standard, "identifier sourcecoverage"),
    Row::judged(Key::Identifiers, Standard, "identifiers"),
    Row::judged(Key::CoverageId, Standard, "coverageid"),
    Row::inert(
        Standard,
        "bbox crs response_crs time format width height depth resx resy resz interpolation",
    ),
    Row::inert(
        Standard,
        "boundingbox timesequence rangesubset store gridbasecrs gridtype gridcs gridorigin gridoffsets",
    ),
    Row::inert(
        Standard,
        "subset subsettingcrs outputcrs mediatype scalefactor scaleaxes scalesize scaleextent \
         geotiff:*",
    ),
    Row::judged(Key::Filter, GeoServer, "filter"),
    Row::judged(Key::Expression, GeoServer, "cql_filter sortby"),
    Row::inert(GeoServer, "elevation overviewpolicy"),
    Row::inert(MapServer, "size resolution band bands"),
    Row::inert(Thredds, "vertical"),
];
