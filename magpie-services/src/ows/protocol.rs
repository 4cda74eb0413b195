//! The protocols and their operations.

use magpie_core::Permission as P;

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

    pub(crate) const fn geoserver_operations(self) -> &'static [P] {
        match self {
            Self::Wfs => &GEOSERVER_WFS,
            Self::Wms => &GEOSERVER_WMS,
            Self::Wps => &WPS,
        }
    }
}

/// Every list of operations starts with `getcapabilities`, so that [`join`] can leave the repeats out.
pub(crate) const GEOSERVER_WFS: [P; 12] = [
    P::GET_CAPABILITIES,
    P::GET_FEATURE,
    P::DESCRIBE_FEATURE_TYPE,
    P::LOCK_FEATURE,
    P::TRANSACTION,
    P::GET_FEATURE_WITH_LOCK,
    P::CREATE_STORED_QUERY,
    P::DROP_STORED_QUERY,
    P::LIST_STORED_QUERIES,
    P::DESCRIBE_STORED_QUERIES,
    P::GET_GML_OBJECT,
    P::GET_PROPERTY_VALUE,
];
pub(crate) const GEOSERVER_WMS: [P; 5] = [
    P::GET_CAPABILITIES,
    P::GET_MAP,
    P::GET_FEATURE_INFO,
    P::GET_LEGEND_GRAPHIC,
    P::DESCRIBE_LAYER,
];
pub(crate) const WPS: [P; 3] = [P::GET_CAPABILITIES, P::DESCRIBE_PROCESS, P::EXECUTE];
pub(crate) const PROCESS: [P; 2] = [P::DESCRIBE_PROCESS, P::EXECUTE];

/// `first`, then all but the first of `second`. A wrong `N` does not compile.
#[expect(
    clippy::indexing_slicing,
    reason = "used only in constants, where a bad index stops the build"
)]
pub(crate) const fn join<const N: usize>(first: &[P], second: &[P]) -> [P; N] {
    assert!(first.len() + second.len() == N + 1);
    let (mut all, mut at) = ([P::GET_CAPABILITIES; N], 0);
    while at < N {
        all[at] = if at < first.len() {
            first[at]
        } else {
            second[at + 1 - first.len()]
        };
        at += 1;
    }
    all
}

/// Whether the operation is about the endpoint, so that names in the request do not matter.
pub(crate) fn is_endpoint_operation(operation: P) -> bool {
    [
        P::GET_CAPABILITIES,
        P::CREATE_STORED_QUERY,
        P::DROP_STORED_QUERY,
        P::LIST_STORED_QUERIES,
        P::DESCRIBE_STORED_QUERIES,
    ]
    .contains(&operation)
}
