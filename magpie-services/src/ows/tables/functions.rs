//! The functions of filters and styles that are known to read only the feature at hand.
//!
//! Any other may read another layer, as GeoServer's `queryCollection` and QGIS's `get_feature`,
//! `aggregate`, `eval` and `overlay_within` do.

/// In lower case, with blanks between them. Keywords are among them, since a bracket may follow one.
pub(super) const LOCAL_FUNCTIONS: [&str; 8] = [
    // Keywords
    "and or not in is like ilike between case when then else after before during",
    // Geometries, as text
    "point linestring polygon multipoint multilinestring multipolygon geometrycollection envelope \
     z m zm",
    // Spatial relations and measures
    "bbox beyond contains crosses disjoint dwithin equals intersects intersects_bbox overlaps \
     relate touches within area boundary bounds buffer centroid convexhull difference distance \
     endangle endpoint geom_from_gml geom_from_wkt geomfromwkt geometry geometrytype geomlength \
     getx gety interiorpoint intersection isempty isvalid make_point offset perimeter \
     point_on_surface startangle startpoint transform union vertices x y",
    // The same in CQL2
    "s_contains s_crosses s_disjoint s_equals s_intersects s_overlaps s_touches s_within t_after \
     t_before t_during t_equals t_intersects date timestamp interval casei accenti",
    // Text
    "concat concatenate left length lower lpad regexp_match regexp_replace regexp_substr replace \
     right rpad strconcat strendswith strequalsignorecase strindexof strlength strmatches strpos \
     strreplace strstartswith strstripaccents strsubstring strsubstringstart strtolowercase \
     strtouppercase strtrim substr title trim upper",
    // Numbers
    "abs acos asin atan atan2 ceil cos exp floor ieeeremainder ln log log10 max min modulo \
     numberformat pi pow round sin sqrt tan todegrees toradians",
    // Dates and conversions
    "age dateformat dateparse day format_date format_number hour minute month now parseboolean \
     parsedouble parseint parselong second to_date to_datetime to_int to_real to_string to_time \
     week year",
    // Choices
    "categorize coalesce equalto greaterequalthan greaterthan if if_then_else in2 in3 in4 in5 in6 \
     in7 in8 in9 in10 interpolate islike isnull lessequalthan lessthan notequalto nullif recode",
];
