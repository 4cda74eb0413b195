//! The keys of WFS.

use magpie_core::Permission;

use super::row::Source::{GeoServer, OwsLib, Qgis, Standard};
use super::row::{Key, Row};

const QUERIES: &[Permission] = &[
    Permission::GET_FEATURE,
    Permission::GET_FEATURE_WITH_LOCK,
    Permission::GET_PROPERTY_VALUE,
    Permission::GET_GML_OBJECT,
    Permission::LOCK_FEATURE,
    Permission::TRANSACTION,
];
const LOCKS: &[Permission] = &[
    Permission::GET_FEATURE_WITH_LOCK,
    Permission::LOCK_FEATURE,
    Permission::TRANSACTION,
];
const TRANSACTION: &[Permission] = &[Permission::TRANSACTION];
const OBJECT: &[Permission] = &[Permission::GET_GML_OBJECT];
const DROP: &[Permission] = &[Permission::DROP_STORED_QUERY];

pub(super) const ROWS: &[Row] = &[
    Row::judged(Key::TypeName, Standard, "typename"),
    Row::judged(Key::TypeNames, Standard, "typenames"),
    Row::judged(Key::FeatureIds, Standard, "featureid resourceid"),
    Row::judged(Key::StoredQuery, Standard, "storedquery_id"),
    Row::judged(Key::Filter, Standard, "filter"),
    Row::judged(
        Key::Expression,
        Standard,
        "propertyname valuereference sortby",
    ),
    Row::inert(Standard, "outputformat handle"),
    Row::inert(
        Standard,
        "bbox srsname maxfeatures count startindex resulttype aliases featureversion \
         filter_language resolve resolvedepth resolvetimeout resolvepath traversexlinkdepth \
         traversexlinkexpiry",
    )
    .only_in(QUERIES),
    Row::inert(Standard, "expiry lockaction lockid releaseaction").only_in(LOCKS),
    Row::inert(Standard, "operation").only_in(TRANSACTION),
    Row::inert(Standard, "gmlobjectid").only_in(OBJECT),
    Row::inert(Standard, "id").only_in(DROP),
    Row::judged(Key::StoredQuery, GeoServer, "storedqueryid"),
    Row::judged(Key::Expression, GeoServer, "cql_filter"),
    Row::inert(GeoServer, "format_options viewparams"),
    Row::judged(Key::Expression, Qgis, "exp_filter"),
    Row::inert(Qgis, "geometryname").only_in(QUERIES),
    Row::judged(Key::Filter, OwsLib, "query"),
];
