//! The keys of WCS, as THREDDS serves it: the path names the file, and a coverage is a variable in it.

use super::row::Row;
use super::row::Source::{Standard, Thredds};

pub(super) const ROWS: &[Row] = &[
    Row::inert(
        Standard,
        "coverage bbox crs response_crs time format width height depth resx resy resz \
         interpolation",
    ),
    Row::inert(Thredds, "vertical"),
];
