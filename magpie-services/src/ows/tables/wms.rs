//! The keys of WMS.

use magpie_core::Permission;

use super::row::Source::{GeoServer, MapProxy, MapServer, NcWms, Qgis, Standard};
use super::row::{Key, Row};

/// Stands for QGIS Server's GetPrint in these rows. The operation needs `getmap`.
pub(crate) const PRINT: Permission = Permission::named("getprint");

const DRAWING: &[Permission] = &[Permission::GET_MAP, Permission::GET_FEATURE_INFO];
const INFO: &[Permission] = &[Permission::GET_FEATURE_INFO];
const LEGEND: &[Permission] = &[Permission::GET_LEGEND_GRAPHIC];
const METADATA: &[Permission] = &[Permission::GET_METADATA];

pub(super) const ROWS: &[Row] = &[
    Row::judged(Key::Layers, Standard, "layers query_layers"),
    Row::judged(Key::Layer, Standard, "layer"),
    Row::judged(Key::StyleBody, Standard, "sld_body"),
    Row::judged(Key::Remote, Standard, "sld remote_ows_url"),
    // A legend can be limited to what a map shows, so it takes the map's keys too.
    Row::inert(
        Standard,
        "bbox width height srs crs format styles transparent bgcolor time elevation dim_* \
         sld_version wmtver remote_ows_type",
    ),
    Row::inert(Standard, "i j x y info_format feature_count").only_in(INFO),
    Row::inert(Standard, "style rule scale featuretype").only_in(LEGEND),
    Row::judged(Key::StyleBody, GeoServer, "style_body"),
    Row::judged(Key::Remote, GeoServer, "style_url"),
    // QGIS Server has `filter` too.
    Row::judged(Key::Filter, GeoServer, "filter"),
    Row::judged(Key::Expression, GeoServer, "cql_filter propertyname sortby"),
    Row::inert(
        GeoServer,
        "env viewparams palette format_options legend_options style_format style_version \
         validateschema tilesorigin",
    ),
    Row::inert(
        GeoServer,
        "angle buffer clip featureid featureversion interpolations maxfeatures startindex \
         scalemethod kmattr kmplacemark kmscore legend regionateby regionateattr superoverlay \
         overlaymode",
    )
    .only_in(DRAWING),
    Row::inert(GeoServer, "exclude_nodata_result").only_in(INFO),
    // The animator puts each of `avalues` in the parameter that `aparam` names.
    Row::unknown(GeoServer, "aparam avalues"),
    Row::inert(MapServer, "map_resolution"),
    Row::inert(MapServer, "radius bbox_pixel_is_point").only_in(DRAWING),
    Row::judged(Key::StyleBody, Qgis, "highlight_symbol"),
    Row::inert(Qgis, "dpi"),
    Row::inert(
        Qgis,
        "opacities selection image_quality highlight_geom highlight_labelstring \
         highlight_labelsize highlight_labelcolor highlight_labelfont highlight_labelweight \
         highlight_labelbuffercolor highlight_labelbuffersize",
    )
    .only_in(DRAWING),
    Row::inert(
        Qgis,
        "with_geometry with_maptip with_display_name filter_geom wms_precision \
         fi_point_tolerance fi_line_tolerance fi_polygon_tolerance",
    )
    .only_in(INFO),
    Row::inert(
        Qgis,
        "boxspace layerspace layertitlespace symbolspace iconlabelspace symbolwidth \
         symbolheight layertitle rulelabel layerfontfamily layerfontbold layerfontsize \
         layerfontitalic layerfontcolor itemfontfamily itemfontbold itemfontsize itemfontitalic \
         itemfontcolor showfeaturecount showruledetails srcwidth srcheight",
    )
    .only_in(LEGEND),
    // `map0:` stands for any map of the layout.
    Row::judged(Key::PrintLayers, Qgis, "map0:layers").only_in(&[PRINT]),
    Row::inert(
        Qgis,
        "template map0:extent map0:scale map0:rotation map0:styles map0:grid_interval_x \
         map0:grid_interval_y",
    )
    .only_in(&[PRINT]),
    // It asks for the tile sets of WMS-C in the capabilities.
    Row::inert(MapProxy, "tiled"),
    Row::judged(Key::LayerName, NcWms, "layername"),
    Row::judged(Key::Dataset, NcWms, "dataset"),
    Row::judged(Key::Item, NcWms, "item"),
    Row::judged(Key::Url, NcWms, "url"),
    Row::inert(
        NcWms,
        "colorscalerange numcolorbands logscale abovemaxcolor belowmincolor opacity targettime \
         targetelevation animation framerate",
    ),
    Row::inert(NcWms, "linestring").only_in(INFO),
    Row::inert(NcWms, "colorbaronly vertical").only_in(LEGEND),
    Row::inert(NcWms, "day start end").only_in(METADATA),
];
