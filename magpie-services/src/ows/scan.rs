//! Reading XML request bodies and styles.
//!
//! Some backends ignore the case of element names and some do not. So a name in any case counts
//! against the caller, but only the standard spelling counts as having named something.

use encoding_rs::UTF_8;

use super::document::Document;
use super::element::{
    add_type_names, add_written_type, has_attributes, is_any, read_root, read_type_attributes,
};
use super::expression::may_read_other_layers;
use super::namespaces::Namespaces;
use super::{coverages, reach};
use crate::xml::{Element, Parser, Piece, Source, XmlError, split_name};
use crate::{MAX_NAME_LENGTH, MAX_NAMES, Refusal};

/// The root's document, then those nested in it.
pub(super) fn read(bytes: &[u8]) -> Result<Vec<Document>, Refusal> {
    let source = Source::decode(bytes)?;
    let mut documents = read_text(&source.text)?;
    if source.encoding == UTF_8 || !source.encoding.is_single_byte() {
        return Ok(documents);
    }
    // A backend that goes by the header, or ignores the declaration, reads such a name as another.
    for document in &mut documents {
        for named in [
            &mut document.feature_types,
            &mut document.layers,
            &mut document.processes,
            &mut document.coverages,
        ] {
            let is_ambiguous = named.names.iter().any(|name| !name.text.is_ascii());
            named.names.open_if(is_ambiguous);
        }
    }
    Ok(documents)
}

pub(super) fn read_text(text: &str) -> Result<Vec<Document>, Refusal> {
    let mut parser = Parser::new(text);
    let mut scan = Scan::default();
    // Where the last text or reference ended, if it was not in a CDATA section.
    let mut run_end = None;
    let mut piece_end = 0;
    while let Some(piece) = parser.next()? {
        if parser.span.start > piece_end {
            scan.comment();
        }
        piece_end = parser.span.end;
        let is_plain = text.as_bytes().get(parser.span.start) != Some(&b'<');
        let continues = is_plain && run_end == Some(parser.span.start);
        match piece {
            Piece::Start(element) => scan.start(&element)?,
            Piece::End => scan.end()?,
            Piece::Text(run) => scan.text(&run, continues),
            Piece::Reference(Some(character)) => {
                scan.text(character.encode_utf8(&mut [0; 4]), continues)
            }
            Piece::Reference(None) => {
                return Err(Refusal::unreadable("the XML uses an undefined entity"));
            }
            Piece::Doctype => return Err(Refusal::unreadable("the XML has a DOCTYPE")),
        }
        run_end = is_plain.then_some(parser.span.end);
    }
    scan.finish()
}

impl From<XmlError> for Refusal {
    fn from(error: XmlError) -> Self {
        Self::unreadable(error)
    }
}

/// What an element is to a backend.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// An operation.
    Root,
    /// `Insert` or `Replace`.
    Writer,
    /// A feature to be written, or a part of one: its element names are the user's data.
    Feature,
    NamedLayer,
    TypeName,
    LayerName,
    /// The name of a process, or of a coverage in WCS 1.1.
    Identifier,
    /// The name of a coverage in the other versions.
    Coverage,
    /// The name of a property, which QGIS Server and GeoServer may take for an expression.
    Property,
    /// A process's literal input.
    Input,
    /// An input that GeoServer takes from its own services, by the request in its body.
    Reference,
    Other,
}

impl Role {
    fn has_text_that_counts(self) -> bool {
        matches!(
            self,
            Self::TypeName
                | Self::LayerName
                | Self::Identifier
                | Self::Coverage
                | Self::Property
                | Self::Input
        )
    }
}

/// An element whose end has not been read yet.
struct OpenElement {
    role: Role,
    /// Whether it is spelled and placed as the standard says.
    is_standard: bool,
    /// The index of the document that it belongs to.
    document: usize,
    declared_prefixes: Vec<String>,
    /// For a `NamedLayer`, how its own `Name` was spelled, once that has been read.
    name_spelling: Option<String>,
}

#[derive(Default)]
struct Scan {
    documents: Vec<Document>,
    open: Vec<OpenElement>,
    namespaces: Namespaces,
    /// The runs of text in the name that is being read, if one is.
    runs: Option<Vec<String>>,
    /// Whether the text so far ends in `$`. A reference or CDATA may cut it anywhere.
    follows_dollar: bool,
}

impl Scan {
    fn start(&mut self, element: &Element<'_>) -> Result<(), Refusal> {
        if self.runs.is_some() {
            return Err(Refusal::unreadable("a name in the XML holds an element"));
        }
        let (prefix, local) = split_name(element.name());
        let mut opened = self.place(element)?;
        opened.declared_prefixes = self.declare_namespaces(element)?;
        let namespace = self.namespaces.of(prefix);
        let is_in_writer = self
            .open
            .last()
            .is_some_and(|parent| parent.role == Role::Writer);

        if let Some(document) = self.documents.get_mut(opened.document) {
            if opened.role == Role::Root {
                read_root(element, namespace, document)?;
            }
            let has_type = read_type_attributes(element, namespace, document)?;
            match opened.role {
                Role::Feature if is_in_writer => add_written_type(namespace, local, document)?,
                // MapServer's parser makes a child of each attribute. So it takes `Name="x"` on a
                // `NamedLayer` for the layer's name, and likewise the `x` of `<Name x="">`.
                Role::NamedLayer | Role::LayerName => {
                    document.layers.names.open_if(has_attributes(element)?);
                }
                Role::Other if reach::is_internal_reference(element)? => {
                    document.internal_references += 1;
                    if reach::has_request_in_body(element)? {
                        opened.role = Role::Reference;
                    }
                }
                Role::Other => reach::note_unnamed_data(element, has_type, document)?,
                _ => {}
            }
        }
        if opened.role.has_text_that_counts() {
            self.runs = Some(Vec::new());
        }
        self.open.push(opened);
        Ok(())
    }

    /// Finds an element's role and document. An operation starts a new document.
    fn place(&mut self, element: &Element<'_>) -> Result<OpenElement, Refusal> {
        let local = element.local_name();
        let mut opened = OpenElement {
            role: self.role_of(element),
            is_standard: true,
            document: self.documents.len(),
            declared_prefixes: Vec::new(),
            name_spelling: None,
        };
        match self.open.last() {
            Some(parent) if opened.role != Role::Root => {
                opened.document = parent.document;
                opened.is_standard = self.is_standard(opened.role, local, parent);
            }
            _ if self.documents.len() == MAX_NAMES => return Err(Refusal::TooManyNames),
            _ => self.documents.push(Document {
                operation: local.to_owned(),
                ..Document::default()
            }),
        }
        match (opened.role, self.open.as_mut_slice()) {
            (Role::LayerName, [.., parent])
                if parent.role == Role::NamedLayer && local == "Name" =>
            {
                parent
                    .name_spelling
                    .get_or_insert_with(|| element.name().to_owned());
            }
            // A nested request stands in the `Body` of its `Reference`.
            (Role::Root, [.., reference, _]) if reference.role == Role::Reference => {
                reference.role = Role::Other;
                if let Some(outer) = self.documents.get_mut(reference.document) {
                    outer.readable_references += 1;
                }
            }
            _ => {}
        }
        Ok(opened)
    }

    /// QGIS Server takes the first `Name` at any depth of a `NamedLayer` for the layer's, even a style's.
    fn may_be_first_name(&self, element: &Element<'_>) -> bool {
        let mut layers = self
            .open
            .iter()
            .filter(|open| open.role == Role::NamedLayer);
        element.local_name().eq_ignore_ascii_case("Name")
            && layers.any(|layer| layer.name_spelling.as_deref() != Some(element.name()))
    }

    fn role_of(&self, element: &Element<'_>) -> Role {
        let local = element.local_name();
        let Some(parent) = self.open.last() else {
            return Role::Root;
        };
        let is_in_execute = self
            .documents
            .first()
            .is_some_and(|root| is_any(&root.operation, &["Execute"]));
        match parent.role {
            Role::Writer if local == "Filter" => Role::Other,
            Role::Writer | Role::Feature => Role::Feature,
            _ if is_in_execute && is_any(local, &["Execute", "GetFeature"]) => Role::Root,
            Role::Root if is_any(local, &["Identifier"]) => Role::Identifier,
            Role::Root if is_any(local, &coverages::ELEMENTS) => Role::Coverage,
            Role::NamedLayer if is_any(local, &["Name"]) => Role::LayerName,
            _ if self.may_be_first_name(element) => Role::LayerName,
            _ if is_any(local, &["PropertyName", "ValueReference"]) => Role::Property,
            _ if is_in_execute && is_any(local, &["LiteralData"]) => Role::Input,
            _ if is_any(local, &["Insert", "Replace"]) => Role::Writer,
            _ if is_any(local, &["NamedLayer"]) => Role::NamedLayer,
            _ if is_any(local, &["TypeName", "TypeNames"]) => Role::TypeName,
            _ => Role::Other,
        }
    }

    fn is_standard(&self, role: Role, local: &str, parent: &OpenElement) -> bool {
        let is_in_place = match role {
            Role::Root
            | Role::Feature
            | Role::Property
            | Role::Input
            | Role::Reference
            | Role::Other => return true,
            Role::Writer => matches!(local, "Insert" | "Replace"),
            Role::NamedLayer => local == "NamedLayer",
            Role::LayerName => local == "Name" && parent.role == Role::NamedLayer,
            Role::Identifier => local == "Identifier",
            Role::Coverage => coverages::ELEMENTS.contains(&local),
            Role::TypeName => {
                let document = self.documents.get(parent.document);
                let describes =
                    document.is_some_and(|document| document.operation == "DescribeFeatureType");
                local == "TypeName" && parent.role == Role::Root && describes
            }
        };
        is_in_place && parent.is_standard
    }

    /// Returns the prefixes that the element declares.
    fn declare_namespaces(&mut self, element: &Element<'_>) -> Result<Vec<String>, Refusal> {
        let mut declared = Vec::new();
        for attribute in element.attributes() {
            let attribute = attribute?;
            if let Some(prefix) = attribute.declared_prefix() {
                self.namespaces.declare(prefix, &attribute.value()?)?;
                declared.push(prefix.to_owned());
            }
        }
        Ok(declared)
    }

    /// Takes account of a comment or a processing instruction. In a layer's `Name`, MapServer may
    /// take its text for the name.
    fn comment(&mut self) {
        if let Some(open) = self.open.last()
            && open.role == Role::LayerName
            && let Some(document) = self.documents.get_mut(open.document)
        {
            document.layers.names.open();
        }
    }

    fn text(&mut self, text: &str, continues: bool) {
        // GeoServer runs the CQL that a style has between `${` and `}`.
        let starts_cql = text.contains("${") || (self.follows_dollar && text.starts_with('{'));
        if starts_cql
            && let Some(open) = self.open.last()
            && let Some(document) = self.documents.get_mut(open.document)
        {
            document.layers.names.open();
        }
        if !text.is_empty() {
            self.follows_dollar = text.ends_with('$');
        }
        let Some(runs) = &mut self.runs else { return };
        let is_full = runs.len() > MAX_NAMES;
        match runs.last_mut() {
            Some(run) if continues || is_full => run.push_str(text),
            _ => runs.push(text.to_owned()),
        }
    }

    fn end(&mut self) -> Result<(), Refusal> {
        let Some(closed) = self.open.pop() else {
            return Ok(());
        };
        for prefix in &closed.declared_prefixes {
            self.namespaces.end(prefix);
        }
        let Some(runs) = self.runs.take() else {
            return Ok(());
        };
        let Some(document) = self.documents.get_mut(closed.document) else {
            return Ok(());
        };
        // Where a comment or CDATA interrupts a text, one backend joins the runs and another takes just
        // one of them.
        let whole = runs.concat();
        let is_standard = closed.is_standard && !whole.trim().is_empty();
        for text in runs.iter().chain([&whole]) {
            take_text(closed.role, text, is_standard, document)?;
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Vec<Document>, Refusal> {
        let mut name_count = 0;
        for document in &mut self.documents {
            self.namespaces.settle(document)?;
            name_count += document.name_count();
            if name_count > MAX_NAMES {
                return Err(Refusal::TooManyNames);
            }
        }
        Ok(self.documents)
    }
}

/// Takes what an element's text means, by the element's role.
fn take_text(
    role: Role,
    text: &str,
    is_standard: bool,
    document: &mut Document,
) -> Result<(), Refusal> {
    match role {
        Role::TypeName => {
            document.feature_types.is_standard |= is_standard;
            add_type_names(&mut document.feature_types.names, text)?;
        }
        Role::LayerName => {
            document.layers.is_standard |= is_standard;
            document.layers.names.add(text)?;
            // MapServer joins the names of a style with commas, and then splits them again.
            for part in text.split(',') {
                document.layers.names.add(part)?;
            }
        }
        Role::Identifier => {
            document.processes.is_standard |= is_standard;
            document.processes.names.add(text)?;
            document.coverages.is_standard |= is_standard && document.version.starts_with("1.1");
            coverages::add_list(&mut document.coverages.names, text)?;
        }
        Role::Coverage => {
            document.coverages.is_standard |= is_standard && !document.version.starts_with("1.1");
            coverages::add_list(&mut document.coverages.names, text)?;
        }
        Role::Property if may_read_other_layers(text) => document.reach_other_layers(),
        Role::Input if text.trim().len() <= MAX_NAME_LENGTH => {
            document.inputs.insert(text.trim().to_owned());
            if document.inputs.len() > MAX_NAMES {
                return Err(Refusal::TooManyNames);
            }
        }
        _ => {}
    }
    Ok(())
}
