//! One way in which a backend could read a request: its operations, and what it names.

use std::collections::BTreeSet;

use magpie_core::Permission;

use super::document::Document;
use super::names::{Names, trim};
use super::parameters::{Key, Parameters};
use super::protocol::Protocol;
use super::scan;
use crate::Refusal;
use crate::refusal::excerpt;

/// What separates type names, and ids. WFS 2 puts each query's in brackets.
const WFS_SEPARATORS: &[char] = &[',', '(', ')'];

/// One way in which a backend could read the request.
pub(crate) struct Message<'a> {
    pub(crate) parameters: &'a Parameters<'a>,
    pub(super) document: Option<&'a Document>,
    pub(super) nested: &'a [Document],
    pub(crate) is_json: bool,
}

impl<'a> Message<'a> {
    pub(super) fn of(parameters: &'a Parameters<'a>) -> Self {
        Self {
            parameters,
            document: None,
            nested: &[],
            is_json: false,
        }
    }

    /// Whether it is made of parameters alone.
    pub(crate) fn is_parameters(&self) -> bool {
        self.document.is_none()
    }

    /// The operations inside an `Execute`, which GeoServer runs too.
    pub(crate) fn nested(&self, parameters: &'a Parameters<'a>) -> impl Iterator<Item = Self> {
        self.nested.iter().map(|document| Self {
            document: Some(document),
            ..Self::of(parameters)
        })
    }

    /// The distinct operations that it names, in lower case. There may be none.
    pub(crate) fn operations(&self) -> BTreeSet<String> {
        match self.document {
            Some(document) => [document.operation.to_ascii_lowercase()].into(),
            None => self
                .parameters
                .values(Key::Request)
                .map(str::to_ascii_lowercase)
                .collect(),
        }
    }

    /// The distinct protocols that it names, in lower case.
    pub(crate) fn services(&self) -> BTreeSet<String> {
        let in_document = self
            .document
            .into_iter()
            .flat_map(|document| &document.services)
            .map(String::as_str);
        let all = self.parameters.values(Key::Service).chain(in_document);
        all.filter(|word| !word.is_empty())
            .map(str::to_ascii_lowercase)
            .collect()
    }

    /// Its operations, for a service that speaks one protocol and offers `offered`.
    pub(crate) fn permissions(
        &self,
        protocol: Protocol,
        offered: &[Permission],
    ) -> Result<Vec<Permission>, Refusal> {
        if let Some(other) = self
            .services()
            .iter()
            .find(|word| *word != protocol.as_str())
        {
            return Err(Refusal::Protocol(excerpt(other)));
        }
        let operations = self.operations();
        if operations.is_empty() {
            return Err(Refusal::NoOperation);
        }
        let permission = |word: &String| {
            word.parse()
                .ok()
                .filter(|operation| offered.contains(operation))
        };
        operations
            .iter()
            .map(|word| permission(word).ok_or_else(|| Refusal::Operation(excerpt(word))))
            .collect()
    }

    /// The layers or processes that it names, when it is read as that protocol.
    pub(crate) fn names(&self, protocol: Protocol) -> Result<Names, Refusal> {
        let is_bound = protocol == Protocol::Wfs && self.parameters.has(Key::Namespaces);
        let keys: &[Key] = match protocol {
            Protocol::Wfs => &[Key::TypeName, Key::TypeNames],
            Protocol::Wms => &[Key::Layers, Key::Layer],
            Protocol::Wps => &[Key::Identifier],
        };
        let separators = if protocol == Protocol::Wfs {
            WFS_SEPARATORS
        } else {
            &[',']
        };

        let mut names = Names::default();
        for list in keys.iter().flat_map(|key| self.parameters.values(*key)) {
            for name in list.split(separators) {
                names.add(name, is_bound)?;
            }
        }
        if let Some(document) = self.document {
            let named = document.named(protocol);
            names.add_all(&named.names, is_bound)?;
            names.open_if(!named.is_standard);
        }
        if protocol == Protocol::Wms {
            self.add_styled_layers(&mut names)?;
        }
        let reaches_further = match protocol {
            Protocol::Wfs => {
                self.parameters.has(Key::StoredQuery)
                    || self.has_stray_id(&names)
                    || self.describes_every_type()
            }
            Protocol::Wms => self.parameters.has(Key::Remote),
            Protocol::Wps => names
                .iter()
                .any(|name| name.text.eq_ignore_ascii_case("all")),
        };
        names.open_if(reaches_further);
        Ok(names)
    }

    /// A style that comes with the request may name layers of its own.
    fn add_styled_layers(&self, names: &mut Names) -> Result<(), Refusal> {
        for style in self.parameters.values(Key::StyleBody) {
            let Ok(documents) = scan::read_text(style) else {
                names.open();
                continue;
            };
            for document in &documents {
                names.add_all(&document.layers.names, false)?;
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
        let mut layers = ids.filter_map(|id| trim(id).rsplit_once('.'));
        layers.any(|(layer, _)| !types.contains(layer))
    }

    /// Before version 2, GeoServer does not know `typeNames` in a DescribeFeatureType.
    fn describes_every_type(&self) -> bool {
        let parameters = self.parameters;
        let describes = |operation: &str| operation.eq_ignore_ascii_case("DescribeFeatureType");
        self.is_parameters()
            && !parameters.has(Key::TypeName)
            && parameters
                .values(Key::Version)
                .any(|version| version.starts_with('1'))
            && parameters.values(Key::Request).any(describes)
    }
}
