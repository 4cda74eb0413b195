//! One way in which a backend could read a request: its operations, and what it names.

use std::collections::BTreeSet;

use magpie_core::Permission;
use smallvec::SmallVec;

use super::document::{Document, RootAttribute};
use super::expression::may_read_other_layers;
use super::names::{Names, trim};
use super::namespaces::Namespaces;
use super::parameters::Parameters;
use super::protocol::Protocol;
use super::reach::refers_to_geoserver;
use super::tables::Key;
use super::{coverages, json, scan};
use crate::escape::percent_encode;
use crate::refusal::excerpt;
use crate::{Questions, Refusal};

/// What separates type names, and ids. WFS 2 puts each query's in brackets.
const WFS_SEPARATORS: &[char] = &[',', '(', ')'];
/// How many different operations, or protocols, one message may name.
const MOST_CHOICES: usize = 16;

/// Words that differ by more than their case.
type Choices<'a> = SmallVec<[&'a str; 2]>;

/// One way in which a backend could read the request.
pub(crate) struct Message<'a> {
    pub(crate) parameters: &'a Parameters<'a>,
    /// The operations that it names, in any case. There may be none.
    pub(crate) operations: Choices<'a>,
    /// The protocols that it names, in any case.
    pub(crate) services: Choices<'a>,
    document: Option<&'a Document>,
    nested: &'a [Document],
    pub(crate) is_json: bool,
}

/// The operations of a message to a service that speaks one protocol.
pub(crate) struct Operations {
    pub(crate) offered: SmallVec<[Permission; 2]>,
    /// Why they are not all, if the message has none or one that the service does not offer.
    pub(crate) not_understood: Option<Refusal>,
}

impl<'a> Message<'a> {
    pub(crate) fn of(parameters: &'a Parameters<'a>) -> Result<Self, Refusal> {
        Ok(Self {
            parameters,
            operations: distinct(parameters.values(Key::Request))?,
            services: distinct(parameters.values(Key::Service))?,
            document: None,
            nested: &[],
            is_json: false,
        })
    }

    pub(super) fn with_body(
        parameters: &'a Parameters<'a>,
        document: &'a Document,
        nested: &'a [Document],
        is_json: bool,
    ) -> Result<Self, Refusal> {
        let in_document = document.services.iter().map(String::as_str);
        Ok(Self {
            parameters,
            operations: SmallVec::from_slice(&[document.operation.as_str()]),
            services: distinct(parameters.values(Key::Service).chain(in_document))?,
            document: Some(document),
            nested,
            is_json,
        })
    }

    /// Whether it is made of parameters alone.
    pub(crate) fn is_parameters(&self) -> bool {
        self.document.is_none()
    }

    pub(crate) fn has_operation(&self, operation: Permission) -> bool {
        self.operations
            .iter()
            .any(|word| word.eq_ignore_ascii_case(operation.as_str()))
    }

    pub(super) fn root_attributes(&self) -> &'a [RootAttribute] {
        self.document.map_or(&[], |document| &document.attributes)
    }

    /// The operations inside an `Execute`, which GeoServer runs too.
    pub(crate) fn nested<'b>(
        &self,
        parameters: &'b Parameters<'b>,
    ) -> impl Iterator<Item = Result<Message<'b>, Refusal>>
    where
        'a: 'b,
    {
        self.nested
            .iter()
            .map(|document| Message::with_body(parameters, document, &[], false))
    }

    /// The literal inputs of a process, as far as they could name a layer.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = &str> {
        let in_body = self
            .document
            .into_iter()
            .flat_map(|document| &document.inputs);
        in_body
            .map(String::as_str)
            .chain(self.parameters.values(Key::Inputs))
    }

    /// Whether a process is to take an input from GeoServer itself, by a request that we cannot read.
    pub(crate) fn has_unread_reference(&self) -> bool {
        // GeoServer decodes the address in an input once more.
        let is_internal = |inputs| {
            refers_to_geoserver(&percent_encoding::percent_decode_str(inputs).decode_utf8_lossy())
        };
        self.document
            .is_some_and(|document| document.internal_references > document.readable_references)
            || self.parameters.values(Key::Inputs).any(is_internal)
    }

    /// Its operations, for a service that speaks one protocol and offers `offered`. Each of `aliases`
    /// is a further operation, with the permission that it goes with.
    pub(crate) fn operations_among(
        &self,
        protocol: Protocol,
        offered: &[Permission],
        aliases: &[(&str, Permission)],
    ) -> Result<Operations, Refusal> {
        if let Some(other) = self
            .services
            .iter()
            .find(|word| Protocol::named(word) != Some(protocol))
        {
            return Err(Refusal::Protocol(excerpt(other).to_ascii_lowercase()));
        }
        let mut operations = Operations {
            offered: SmallVec::new(),
            not_understood: self.operations.is_empty().then_some(Refusal::NoOperation),
        };
        for word in &self.operations {
            let own_names = offered.iter().map(|own| (own.as_str(), *own));
            let mut names = own_names.chain(aliases.iter().copied());
            match names.find(|(name, _)| name.eq_ignore_ascii_case(word)) {
                Some((_, operation)) => operations.offered.push(operation),
                None => {
                    operations.not_understood =
                        Some(Refusal::Operation(excerpt(word).to_ascii_lowercase()))
                }
            }
        }
        Ok(operations)
    }

    /// QGIS Server does not know `typeNames` in a DescribeFeatureType, and would describe every type. So
    /// a proxy is to repeat the names under the key that it does know.
    pub(crate) fn repeat_type_names(&self, asked: &mut Questions) {
        if !self.is_parameters()
            || !self.has_operation(Permission::DESCRIBE_FEATURE_TYPE)
            || self.parameters.has(Key::TypeName)
        {
            return;
        }
        let lists = self.parameters.values(Key::TypeNames);
        let names = lists.flat_map(|list| list.split(WFS_SEPARATORS)).map(trim);
        let encoded: Vec<_> = names
            .filter(|name| !name.is_empty())
            .map(percent_encode)
            .collect();
        if !encoded.is_empty() {
            asked.added_query = Some(format!("TYPENAME={}", encoded.join(",")).into());
        }
    }

    /// The layers or processes that it names, when it is read as that protocol.
    pub(crate) fn names(&self, protocol: Protocol) -> Result<Names, Refusal> {
        let mut names = Names::default();
        let keys: &[Key] = match protocol {
            Protocol::Wcs => coverages::KEYS,
            Protocol::Wfs => &[Key::TypeName, Key::TypeNames],
            Protocol::Wms => &[Key::Layers, Key::Layer, Key::PrintLayers],
            Protocol::Wmts => &[Key::Layers, Key::Layer],
            Protocol::Wps => &[Key::Identifier],
        };
        let separators = if protocol == Protocol::Wfs {
            WFS_SEPARATORS
        } else {
            &[',']
        };
        for list in keys.iter().flat_map(|key| self.parameters.values(*key)) {
            for name in list.split(separators) {
                names.add(name)?;
            }
            // WMTS takes one name, commas and all.
            if protocol == Protocol::Wmts && list.contains(',') {
                names.add_possible(list)?;
            }
        }
        if let Some(document) = self.document {
            let named = document.named(protocol);
            names.add_all(&named.names)?;
            names.open_if(!named.is_standard);
        }
        if protocol == Protocol::Wfs && self.parameters.has(Key::Namespaces) {
            names = self.in_declared_namespaces(&names)?;
        }
        if protocol == Protocol::Wms {
            self.add_styled_layers(&mut names)?;
        }
        let reaches_further = match protocol {
            Protocol::Wfs => {
                self.parameters.has(Key::StoredQuery)
                    || self.has_stray_id(&names)
                    || self.describes_every_type()
                    || self.may_read_other_layers(&names)
            }
            Protocol::Wms => self.parameters.has(Key::Remote) || self.may_read_other_layers(&names),
            Protocol::Wmts => self.may_read_other_layers(&names),
            Protocol::Wcs => {
                let describes = self.has_operation(Permission::DESCRIBE_COVERAGE);
                (describes
                    && self.is_parameters()
                    && coverages::describes_everything(self.parameters))
                    || self.may_read_other_layers(&names)
            }
            Protocol::Wps => names
                .iter()
                .any(|name| name.text.eq_ignore_ascii_case("all")),
        };
        names.open_if(reaches_further);
        Ok(names)
    }

    /// The names, with the namespaces that the `namespaces` parameter gives them.
    fn in_declared_namespaces(&self, unbound: &Names) -> Result<Names, Refusal> {
        let declared = Namespaces::of_parameter(self.parameters.values(Key::Namespaces));
        let mut names = Names::default();
        names.open_if(unbound.is_open());
        // A backend that reads the body takes no namespace from the query.
        if !self.is_parameters() {
            names.add_all(unbound)?;
        }
        // Each version has its own spelling of the key, and a backend may ignore the other.
        let is_obeyed = self.parameters.has_namespaces_of_its_version();
        for name in unbound.iter() {
            let is_bound = match &declared {
                Some(declared) => declared.add_bound(&name.text, &mut names)?,
                None => {
                    names.add_in(&name.text, Some(""))?;
                    true
                }
            };
            if !is_bound || !is_obeyed {
                names.add(&name.text)?;
            }
        }
        Ok(names)
    }

    pub(super) fn may_read_other_layers(&self, names: &Names) -> bool {
        // Backends cut such a name at its first colon, at its second or at its last.
        let has_two_colons = names
            .iter()
            .any(|name| name.text.matches(':').nth(1).is_some());
        has_two_colons
            || self
                .parameters
                .values(Key::Expression)
                .any(may_read_other_layers)
            || self
                .parameters
                .values(Key::Filter)
                .any(filter_may_read_other_layers)
    }

    /// A style that comes with the request may name layers of its own.
    fn add_styled_layers(&self, names: &mut Names) -> Result<(), Refusal> {
        for style in self.parameters.values(Key::StyleBody) {
            let Ok(documents) = scan::read_text(style) else {
                names.open();
                continue;
            };
            for document in &documents {
                names.add_all(&document.layers.names)?;
            }
        }
        Ok(())
    }

    /// MapServer takes the layer from an id such as `roads.1`, whatever the type names say.
    fn has_stray_id(&self, names: &Names) -> bool {
        let mut types = BTreeSet::new();
        for name in names.iter() {
            types.insert(name.text.as_str());
            if let Some((_, local)) = name.text.split_once(':') {
                types.insert(local);
            }
        }
        let ids = self
            .parameters
            .values(Key::FeatureIds)
            .flat_map(|list| list.split(WFS_SEPARATORS));
        // MapServer cuts an id at its last dot, and QGIS Server at its first.
        let cuts = ids
            .map(trim)
            .flat_map(|id| [id.split_once('.'), id.rsplit_once('.')]);
        cuts.flatten().any(|(layer, _)| !types.contains(layer))
    }

    /// Whether a backend may find no type name in a DescribeFeatureType that has one.
    fn describes_every_type(&self) -> bool {
        let parameters = self.parameters;
        if !self.has_operation(Permission::DESCRIBE_FEATURE_TYPE) {
            return false;
        }
        // Of a repeated key, a backend may take the value that names nothing.
        let mut lists = parameters
            .values_or_blanks(Key::TypeName)
            .chain(parameters.values_or_blanks(Key::TypeNames));
        let has_blank =
            lists.any(|list| list.split(WFS_SEPARATORS).all(|name| trim(name).is_empty()));
        // Before version 2, GeoServer does not know `typeNames` here.
        let is_misspelt = self.is_parameters()
            && !parameters.has(Key::TypeName)
            && parameters
                .values(Key::Version)
                .any(|version| version.starts_with('1'));
        has_blank || is_misspelt
    }
}

/// A `filter` is XML, perhaps several in brackets, or CQL as JSON, or else text.
fn filter_may_read_other_layers(filter: &str) -> bool {
    if filter.starts_with('{') {
        return json::filter_may_read_other_layers(filter);
    }
    let is_xml = filter.trim_start_matches(['(', ')', ' ']).starts_with('<');
    if !is_xml {
        // QGIS Server looks for XML between any brackets.
        return may_read_other_layers(filter) || filter.contains("</") || filter.contains("/>");
    }
    // That search for brackets knows nothing of comments and CDATA.
    if filter.contains("<!") && filter.to_ascii_lowercase().contains("function") {
        return true;
    }
    match scan::read_text(&format!("<Filters>{filter}</Filters>")) {
        Ok(documents) => documents
            .iter()
            .any(|document| document.feature_types.names.is_open()),
        Err(_) => true,
    }
}

fn distinct<'a>(words: impl Iterator<Item = &'a str>) -> Result<Choices<'a>, Refusal> {
    let mut choices = Choices::new();
    for word in words.filter(|word| !word.is_empty()) {
        if !choices
            .iter()
            .any(|choice| choice.eq_ignore_ascii_case(word))
        {
            choices.push(word);
        }
        if choices.len() > MOST_CHOICES {
            return Err(Refusal::unreadable(format!(
                "it names more than {MOST_CHOICES} operations or protocols"
            )));
        }
    }
    Ok(choices)
}
