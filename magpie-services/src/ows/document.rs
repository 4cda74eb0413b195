//! What an XML or JSON body asks for.

use std::collections::BTreeSet;

use super::names::Names;
use super::protocol::Protocol;

/// What the root of a document asks for, or an operation that is nested in an `Execute`.
#[derive(Debug, Default)]
pub(super) struct Document {
    pub(super) operation: String,
    pub(super) services: Vec<String>,
    pub(super) version: String,
    pub(super) feature_types: Named,
    pub(super) layers: Named,
    pub(super) processes: Named,
    /// The types of the features in `Insert` and `Replace`.
    pub(super) written_types: BTreeSet<QualifiedName>,
}

#[derive(Debug, Default)]
pub(super) struct Named {
    pub(super) names: Names,
    /// Whether a name stands where the standard puts it.
    pub(super) is_standard: bool,
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct QualifiedName {
    pub(super) namespace: String,
    pub(super) local: String,
}

impl Document {
    /// What the document names, when it is read as that protocol.
    pub(super) fn named(&self, protocol: Protocol) -> &Named {
        match protocol {
            Protocol::Wfs => &self.feature_types,
            Protocol::Wms => &self.layers,
            Protocol::Wps => &self.processes,
        }
    }

    pub(super) fn name_count(&self) -> usize {
        self.feature_types.names.len() + self.layers.names.len() + self.processes.names.len()
    }
}
