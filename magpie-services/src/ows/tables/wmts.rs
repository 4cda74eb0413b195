//! The keys of WMTS, and of the tile services that take their layer from the path.

use super::row::Source::{GeoWebCache, MapProxy, Standard};
use super::row::{Key, Row};

pub(super) const ROWS: &[Row] = &[
    Row::judged(Key::Layer, Standard, "layer"),
    Row::inert(
        Standard,
        "style format tilematrixset tilematrix tilerow tilecol time elevation dim_* i j infoformat",
    ),
    Row::judged(Key::Layers, GeoWebCache, "layers"),
    Row::judged(Key::Filter, GeoWebCache, "filter"),
    Row::judged(Key::Expression, GeoWebCache, "cql_filter"),
    Row::inert(
        GeoWebCache,
        "styles env viewparams feature_count tileformat flipy x y zoom quadkey cached metatiled",
    ),
    Row::inert(MapProxy, "origin"),
];
