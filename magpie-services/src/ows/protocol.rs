//! The protocols and their operations.

use magpie_core::Permission;

use super::tables::Table;

/// A protocol of the OGC whose requests are parameters or XML.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Protocol {
    /// Coverages.
    Wcs,
    /// Features.
    Wfs,
    /// Maps.
    Wms,
    /// Tiles.
    Wmts,
    /// Processes.
    Wps,
}

impl Protocol {
    const ALL: [Self; 5] = [Self::Wfs, Self::Wms, Self::Wps, Self::Wcs, Self::Wmts];

    pub(crate) fn named(word: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|protocol| word.eq_ignore_ascii_case(protocol.as_str()))
    }

    /// Its name, in lower case.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Wcs => "wcs",
            Self::Wfs => "wfs",
            Self::Wms => "wms",
            Self::Wmts => "wmts",
            Self::Wps => "wps",
        }
    }

    /// The permissions that its operations need. Tiles need those of maps.
    pub const fn permissions(self) -> &'static [Permission] {
        match self {
            Self::Wcs => &WCS,
            Self::Wfs => &WFS,
            Self::Wms => &WMS,
            Self::Wmts => WMS.split_at(3).0,
            Self::Wps => &WPS,
        }
    }

    /// Whether its requests can name a group of layers.
    pub const fn has_groups(self) -> bool {
        matches!(self, Self::Wms | Self::Wmts)
    }

    pub(crate) const fn table(self) -> Table {
        match self {
            Self::Wcs => Table::Wcs,
            Self::Wfs => Table::Wfs,
            Self::Wms => Table::Wms,
            Self::Wmts => Table::Wmts,
            Self::Wps => Table::Wps,
        }
    }

    /// The protocol that has this XML namespace, in any version.
    pub(super) fn of_namespace(namespace: &str) -> Option<Self> {
        let rest = namespace.strip_prefix("http://www.opengis.net/")?;
        Self::named(rest.split('/').next()?)
    }

    /// The permission for the protocol's own operation of that name, in any case.
    pub(crate) fn operation(self, word: &str) -> Option<Permission> {
        let is = |name: &str| name.eq_ignore_ascii_case(word);
        if self == Self::Wmts && (is("gettile") || is("gettilejson")) {
            return Some(Permission::GET_MAP);
        }
        let mut permissions = self.permissions().iter().copied();
        permissions.find(|permission| is(permission.as_str()))
    }
}

/// Every list of operations starts with `getcapabilities`, so that [`join`] can leave the repeats out.
pub(crate) const WFS: [Permission; 12] = [
    Permission::GET_CAPABILITIES,
    Permission::GET_FEATURE,
    Permission::DESCRIBE_FEATURE_TYPE,
    Permission::LOCK_FEATURE,
    Permission::TRANSACTION,
    Permission::GET_FEATURE_WITH_LOCK,
    Permission::CREATE_STORED_QUERY,
    Permission::DROP_STORED_QUERY,
    Permission::LIST_STORED_QUERIES,
    Permission::DESCRIBE_STORED_QUERIES,
    Permission::GET_GML_OBJECT,
    Permission::GET_PROPERTY_VALUE,
];
pub(crate) const WMS: [Permission; 5] = [
    Permission::GET_CAPABILITIES,
    Permission::GET_MAP,
    Permission::GET_FEATURE_INFO,
    Permission::GET_LEGEND_GRAPHIC,
    Permission::DESCRIBE_LAYER,
];
pub(crate) const WCS: [Permission; 3] = [
    Permission::GET_CAPABILITIES,
    Permission::GET_COVERAGE,
    Permission::DESCRIBE_COVERAGE,
];
pub(crate) const WPS: [Permission; 3] = [
    Permission::GET_CAPABILITIES,
    Permission::DESCRIBE_PROCESS,
    Permission::EXECUTE,
];
pub(crate) const PROCESS: [Permission; 2] = [Permission::DESCRIBE_PROCESS, Permission::EXECUTE];

/// `first`, then all but the first of `second`. A wrong `N` does not compile.
#[expect(
    clippy::indexing_slicing,
    reason = "used only in constants, where a bad index stops the build"
)]
pub(crate) const fn join<const N: usize>(
    first: &[Permission],
    second: &[Permission],
) -> [Permission; N] {
    assert!(first.len() + second.len() == N + 1);
    let mut all = [Permission::GET_CAPABILITIES; N];
    let mut index = 0;
    while index < N {
        all[index] = if index < first.len() {
            first[index]
        } else {
            second[index + 1 - first.len()]
        };
        index += 1;
    }
    all
}

/// Whether the operation is about the endpoint, so that names in the request do not matter.
pub(crate) fn is_endpoint_operation(operation: Permission) -> bool {
    [
        Permission::GET_CAPABILITIES,
        Permission::CREATE_STORED_QUERY,
        Permission::DROP_STORED_QUERY,
        Permission::LIST_STORED_QUERIES,
        Permission::DESCRIBE_STORED_QUERIES,
    ]
    .contains(&operation)
}

/// Whether the reply to the operation names layers that the caller may not use.
pub(crate) fn is_listing_operation(operation: Permission) -> bool {
    [
        Permission::GET_CAPABILITIES,
        Permission::LIST_STORED_QUERIES,
        Permission::DESCRIBE_STORED_QUERIES,
        // Some backends describe every coverage, whichever are named.
        Permission::DESCRIBE_COVERAGE,
    ]
    .contains(&operation)
}

/// Whether it is an operation on maps, features or coverages.
pub(crate) fn is_map_operation(operation: Permission) -> bool {
    WMS.contains(&operation)
        || WFS.contains(&operation)
        || WCS.contains(&operation)
        || operation == Permission::GET_METADATA
}
