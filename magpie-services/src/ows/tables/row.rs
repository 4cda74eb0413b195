//! What a table says of a key.

use magpie_core::Permission;

/// What a judged parameter is about. Several spellings may share one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Key {
    Request,
    Service,
    Version,
    Mode,
    Namespaces,
    Workspace,
    TypeName,
    TypeNames,
    StoredQuery,
    FeatureIds,
    Layers,
    Layer,
    LayerName,
    StyleBody,
    /// A style or a source of data that the backend fetches, and that we cannot see.
    Remote,
    /// A filter in XML, or in the text of QGIS Server's WMS.
    Filter,
    /// Text in a language that has functions, such as CQL.
    Expression,
    /// The layers of one map in a print of QGIS Server.
    PrintLayers,
    Identifier,
    /// These three name what each version of WCS describes.
    Coverage,
    Identifiers,
    CoverageId,
    Collections,
    Inputs,
    Dataset,
    /// What ncWMS is to fetch and pass on.
    Url,
    /// Which metadata ncWMS is to give.
    Item,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    /// It names an operation or data, and becomes questions.
    Judged(Key),
    /// It chooses the project, and passes only as the service's URL has it.
    Project,
    /// It cannot change which data is touched.
    Inert,
    /// It can change which data is touched, in a way that we do not follow.
    Unknown,
}

/// The standard or the backend that a key comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Standard,
    GeoServer,
    MapServer,
    Qgis,
    MapProxy,
    PyWps,
    /// ncWMS, and the WMS of THREDDS, which is built on it.
    NcWms,
    Thredds,
    GeoWebCache,
    /// A client, whose own keys no backend is known to read.
    OwsLib,
}

/// Keys that have the same class, operations and source.
#[derive(Debug)]
pub(crate) struct Row {
    /// In lower case, with blanks between them. One that ends in `*` stands for all that start so.
    pub(crate) keys: &'static str,
    pub(crate) class: Class,
    pub(crate) source: Source,
    /// None means all. With any other operation, the keys count as being in no table.
    pub(crate) operations: &'static [Permission],
}

impl Row {
    pub(super) const fn new(class: Class, source: Source, keys: &'static str) -> Self {
        Self {
            keys,
            class,
            source,
            operations: &[],
        }
    }

    pub(super) const fn judged(key: Key, source: Source, keys: &'static str) -> Self {
        Self::new(Class::Judged(key), source, keys)
    }

    pub(super) const fn inert(source: Source, keys: &'static str) -> Self {
        Self::new(Class::Inert, source, keys)
    }

    pub(super) const fn unknown(source: Source, keys: &'static str) -> Self {
        Self::new(Class::Unknown, source, keys)
    }

    pub(super) const fn only_in(self, operations: &'static [Permission]) -> Self {
        Self { operations, ..self }
    }

    /// Whether it holds for a message with these operations. None means that they are not known.
    pub(crate) fn holds_for(&self, operations: &[Permission]) -> bool {
        self.operations.is_empty()
            || operations.is_empty()
            || operations
                .iter()
                .any(|operation| self.operations.contains(operation))
    }
}
