//! The keys that every OGC protocol has.

use magpie_core::Permission;

use super::row::Source::{GeoServer, MapServer, Qgis, Standard};
use super::row::{Class, Key, Row};

const CAPABILITIES: &[Permission] = &[Permission::GET_CAPABILITIES];

pub(super) const ROWS: &[Row] = &[
    Row::judged(Key::Request, Standard, "request"),
    Row::judged(Key::Service, Standard, "service"),
    Row::judged(Key::Version, Standard, "version"),
    Row::judged(Key::Namespaces, Standard, "namespace namespaces"),
    Row::judged(Key::Workspace, GeoServer, "workspace").only_in(CAPABILITIES),
    Row::judged(Key::Mode, MapServer, "mode"),
    // QGIS Server has it too.
    Row::new(Class::Project, MapServer, "map"),
    Row::inert(
        Standard,
        "exceptions language acceptlanguages schemalocation",
    ),
    Row::inert(
        Standard,
        "acceptversions acceptformats sections section updatesequence",
    )
    .only_in(CAPABILITIES),
    Row::inert(GeoServer, "strict content-disposition filename"),
    Row::inert(Qgis, "file_name"),
    // Before version 8 these change the map file, and `context` loads layers from another one.
    Row::unknown(MapServer, "map_* map.* context"),
    // QGIS Server takes this for the request's body.
    Row::unknown(Qgis, "request_body"),
];
