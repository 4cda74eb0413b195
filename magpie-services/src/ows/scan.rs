//! Reading XML request bodies and styles.
//!
//! Some backends ignore the case of element names and some do not. So a name in any case counts
//! against the caller, but only the standard spelling counts as having named something.

use encoding_rs::UTF_8;

use super::document::{Document, QualifiedName};
use super::names::{Names, of_bounded_length};
use super::namespaces::Namespaces;
use crate::xml::{Element, Parser, Piece, Source, XmlError, split_name};
use crate::{MAX_NAMES, Refusal};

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
    while let Some(piece) = parser.next()? {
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
    Identifier,
    Other,
}

/// An element whose end has not been read yet.
struct OpenElement {
    role: Role,
    /// Whether it is spelled and placed as the standard says.
    is_standard: bool,
    /// The index of the document that it belongs to.
    document: usize,
    declared_prefixes: Vec<String>,
}

#[derive(Default)]
struct Scan {
    documents: Vec<Document>,
    open: Vec<OpenElement>,
    namespaces: Namespaces,
    /// The runs of text in the name that is being read, if one is.
    runs: Option<Vec<String>>,
}

impl Scan {
    fn start(&mut self, element: &Element<'_>) -> Result<(), Refusal> {
        if self.runs.is_some() {
            return Err(Refusal::unreadable("a name in the XML holds an element"));
        }
        let (prefix, local) = split_name(element.name());
        let mut opened = self.place(local)?;
        opened.declared_prefixes = self.declare_namespaces(element)?;
        let namespace = self.namespaces.of(prefix);
        let is_in_writer = self
            .open
            .last()
            .is_some_and(|parent| parent.role == Role::Writer);

        if let Some(document) = self.documents.get_mut(opened.document) {
            if opened.role == Role::Root {
                read_root_attributes(element, document)?;
            }
            let has_type = read_type_attributes(element, namespace, document)?;
            match opened.role {
                Role::Feature if is_in_writer => add_written_type(namespace, local, document)?,
                Role::Other => open_for_unnamed_data(local, has_type, document),
                _ => {}
            }
        }
        if matches!(
            opened.role,
            Role::TypeName | Role::LayerName | Role::Identifier
        ) {
            self.runs = Some(Vec::new());
        }
        self.open.push(opened);
        Ok(())
    }

    /// Finds an element's role and document. An operation starts a new document.
    fn place(&mut self, local: &str) -> Result<OpenElement, Refusal> {
        let mut opened = OpenElement {
            role: self.role_of(local),
            is_standard: true,
            document: self.documents.len(),
            declared_prefixes: Vec::new(),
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
        Ok(opened)
    }

    fn role_of(&self, local: &str) -> Role {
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
            Role::NamedLayer if is_any(local, &["Name"]) => Role::LayerName,
            _ if is_any(local, &["Insert", "Replace"]) => Role::Writer,
            _ if is_any(local, &["NamedLayer"]) => Role::NamedLayer,
            _ if is_any(local, &["TypeName"]) => Role::TypeName,
            _ => Role::Other,
        }
    }

    fn is_standard(&self, role: Role, local: &str, parent: &OpenElement) -> bool {
        let is_in_place = match role {
            Role::Root | Role::Feature | Role::Other => return true,
            Role::Writer => matches!(local, "Insert" | "Replace"),
            Role::NamedLayer => local == "NamedLayer",
            Role::LayerName => local == "Name",
            Role::Identifier => local == "Identifier",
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

    fn text(&mut self, text: &str, continues: bool) {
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
        let named = match closed.role {
            Role::TypeName => &mut document.feature_types,
            Role::LayerName => &mut document.layers,
            _ => &mut document.processes,
        };
        // Where a comment or CDATA interrupts a name, one backend joins the runs and another takes just
        // one of them.
        let whole = runs.concat();
        named.is_standard |= closed.is_standard && !whole.trim().is_empty();
        for text in runs.iter().chain([&whole]) {
            if closed.role == Role::TypeName {
                add_type_names(&mut named.names, text)?;
            } else {
                named.names.add(text, false)?;
            }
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

fn read_root_attributes(root: &Element<'_>, document: &mut Document) -> Result<(), Refusal> {
    for attribute in root.attributes() {
        let attribute = attribute?;
        if attribute.name == "version" {
            document.version = attribute.value()?.trim().to_owned();
        } else if attribute.is_named(&["service"]) {
            document.services.push(attribute.value()?.trim().to_owned());
        }
    }
    Ok(())
}

/// Adds the feature types that the element's attributes name. Returns whether a backend takes the
/// element's own type from one of them.
fn read_type_attributes(
    element: &Element<'_>,
    namespace: &str,
    document: &mut Document,
) -> Result<bool, Refusal> {
    let mut has_type = false;
    for attribute in element.attributes() {
        let attribute = attribute?;
        if attribute.is_named(&["typeName", "typeNames"]) {
            let names_one = add_type_names(&mut document.feature_types.names, &attribute.value()?)?;
            has_type |= names_one
                && gives_type(
                    attribute.name,
                    element.local_name(),
                    namespace,
                    &document.version,
                );
        }
    }
    document.feature_types.is_standard |= has_type;
    Ok(has_type)
}

fn add_written_type(namespace: &str, local: &str, document: &mut Document) -> Result<(), Refusal> {
    document.written_types.insert(QualifiedName {
        namespace: namespace.to_owned(),
        local: of_bounded_length(local)?.to_owned(),
    });
    if document.written_types.len() > MAX_NAMES {
        return Err(Refusal::TooManyNames);
    }
    document.feature_types.is_standard = true;
    // GeoServer unpacks a collection, whose members may be of any type.
    if is_any(local, &["FeatureCollection", "SimpleFeatureCollection"]) {
        document.feature_types.names.open();
    }
    Ok(())
}

/// Notes an element that reaches data without naming it.
fn open_for_unnamed_data(local: &str, has_type: bool, document: &mut Document) {
    let lacks_type = !has_type && is_any(local, &["Query", "Lock", "Update", "Delete"]);
    if lacks_type || is_any(local, &["StoredQuery", "Native"]) {
        document.feature_types.names.open();
    }
    if is_any(local, &["UserLayer"]) {
        document.layers.names.open();
    }
}

/// Whether a backend takes the element's feature type from that attribute. It ignores the one of the other version, and
/// then goes by the ids in the filter.
fn gives_type(attribute: &str, element: &str, namespace: &str, version: &str) -> bool {
    let may_be_new = namespace.ends_with("/wfs/2.0") || version.starts_with('2');
    let may_be_old = namespace.ends_with("/wfs") || version.starts_with('1');
    match (element, attribute) {
        ("Query", "typeName") => !may_be_new,
        ("Query", "typeNames") => !may_be_old,
        ("Lock" | "Update" | "Delete", "typeName") => true,
        _ => false,
    }
}

fn is_any(name: &str, candidates: &[&str]) -> bool {
    candidates
        .iter()
        .any(|candidate| name.eq_ignore_ascii_case(candidate))
}

/// Returns whether the list has any name.
fn add_type_names(names: &mut Names, list: &str) -> Result<bool, Refusal> {
    let is_separator =
        |character: char| matches!(character, ',' | '(' | ')') || character.is_whitespace();
    let mut has_name = false;
    for name in list.split(is_separator).filter(|name| !name.is_empty()) {
        names.add(name, false)?;
        has_name = true;
    }
    Ok(has_name)
}
