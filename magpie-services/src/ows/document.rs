//! What an XML or JSON body asks for.

use std::collections::BTreeSet;

use super::expression::may_read_other_layers;
use super::names::Names;
use super::parameters::is_ows_mode;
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
    pub(super) coverages: Named,
    /// The types of the features in `Insert` and `Replace`.
    pub(super) written_types: BTreeSet<QualifiedName>,
    /// Those of the root, without its declarations of namespaces.
    pub(super) attributes: Vec<RootAttribute>,
    /// What a process is given as literal inputs, where that may be the name of a layer.
    pub(super) inputs: BTreeSet<String>,
    /// How many inputs GeoServer is to take from its own services.
    pub(super) internal_references: usize,
    /// How many of those hold their request as XML elements, which are then a nested document.
    pub(super) readable_references: usize,
}

#[derive(Debug)]
pub(super) struct RootAttribute {
    /// Without its prefix.
    pub(super) name: String,
    pub(super) value: String,
}

impl RootAttribute {
    /// Whether an attribute that has the name of a judged parameter is one that the standards give to a
    /// root, with a value that changes nothing of what was judged.
    pub(super) fn is_understood(&self) -> bool {
        match self.name.to_ascii_lowercase().as_str() {
            "service" => true,
            "version" => self.name == "version",
            "mode" => is_ows_mode(&self.value),
            "valuereference" => !may_read_other_layers(&self.value),
            _ => false,
        }
    }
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
            Protocol::Wms | Protocol::Wmts => &self.layers,
            Protocol::Wcs => &self.coverages,
            Protocol::Wps => &self.processes,
        }
    }

    /// Notes that a filter or a style in it may read layers that it does not name.
    pub(super) fn reach_other_layers(&mut self) {
        self.feature_types.names.open();
        self.layers.names.open();
        self.coverages.names.open();
    }

    pub(super) fn name_count(&self) -> usize {
        // An `Identifier` is both a process and a coverage.
        let identifiers = self.processes.names.len().max(self.coverages.names.len());
        self.feature_types.names.len() + self.layers.names.len() + identifiers
    }
}
