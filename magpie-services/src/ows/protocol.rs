//! The protocols and their operations.

use magpie_core::Permission;

use super::tables::Table;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Protocol {
    Wfs,
    Wms,
    Wps,
}

impl Protocol {
    pub(crate) const ALL: [Self; 3] = [Self::Wfs, Self::Wms, Self::Wps];

    pub(crate) fn named(word: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|protocol| word.eq_ignore_ascii_case(protocol.as_str()))
    }

    pub(crate) const fn as_str(self) -> &'static str {
        match self {
            Self::Wfs => "wfs",
            Self::Wms => "wms",
            Self::Wps => "wps",
        }
    }

    pub(crate) const fn operations(self) -> &'static [Permission] {
        match self {
            Self::Wfs => &WFS,
            Self::Wms => &WMS,
            Self::Wps => &WPS,
        }
    }

    pub(crate) const fn table(self) -> Table {
        match self {
            Self::Wfs => Table::Wfs,
            Self::Wms => Table::Wms,
            Self::Wps => Table::Wps,
        }
    }

    /// The protocol that has this XML namespace, in any version.
    pub(super) fn of_namespace(namespace: &str) -> Option<Self> {
        let rest = namespace.strip_prefix("http://www.opengis.net/")?;
        Self::named(rest.split('/').next()?)
    }

    /// The protocol's operation of that name, in any case.
    pub(crate) fn operation(self, word: &str) -> Option<Permission> {
        let mut operations = self.operations().iter().copied();
        operations.find(|operation| operation.as_str().eq_ignore_ascii_case(word))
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
