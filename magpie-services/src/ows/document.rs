//! XML request bodies and styles.
//!
//! Some backends ignore the case of element names and some do not. So a name in any case counts against the caller,
//! but only the standard spelling counts as having named something.

use std::collections::{BTreeMap, BTreeSet};

use encoding_rs::UTF_8;

use super::names::{Names, of_bounded_length};
use crate::xml::{Element, Parser, Piece, Source, XmlError, split_name};
use crate::{MAX_NAMES, Refusal};

/// What the root of a document asks for, or an operation that is nested in an `Execute`.
#[derive(Debug, Default)]
pub(crate) struct Document {
    pub(crate) operation: String,
    pub(crate) services: Vec<String>,
    pub(super) version: String,
    pub(crate) feature_types: Named,
    pub(crate) layers: Named,
    pub(crate) processes: Named,
    /// The children of `Insert` and `Replace`, as namespace and local name.
    pub(super) features: BTreeSet<(String, String)>,
}

#[derive(Debug, Default)]
pub(crate) struct Named {
    pub(crate) names: Names,
    /// Whether a name stands where the standard puts it.
    pub(crate) is_standard: bool,
}

/// The root's document, then those nested in it.
pub(crate) fn read(bytes: &[u8]) -> Result<Vec<Document>, Refusal> {
    let source = Source::decode(bytes).map_err(Refusal::unreadable)?;
    let mut documents = read_text(&source.text)?;
    if source.encoding != UTF_8 && source.encoding.is_single_byte() {
        // A backend that goes by the header, or ignores the declaration, reads such a name as another.
        for named in documents
            .iter_mut()
            .flat_map(|it| [&mut it.feature_types, &mut it.layers, &mut it.processes])
        {
            let is_ambiguous = named.names.iter().any(|name| !name.text.is_ascii());
            named.names.open_if(is_ambiguous);
        }
    }
    Ok(documents)
}

pub(crate) fn read_text(text: &str) -> Result<Vec<Document>, Refusal> {
    let (mut parser, mut scan) = (Parser::new(text), Scan::default());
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

#[derive(Clone, Copy, PartialEq)]
enum Role {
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

struct Open {
    role: Role,
    is_standard: bool,
    document: usize,
    declared: Vec<String>,
}

#[derive(Default)]
struct Scan {
    documents: Vec<Document>,
    open: Vec<Open>,
    /// For each prefix, its namespaces from the outermost in.
    in_scope: BTreeMap<String, Vec<String>>,
    /// Every namespace and prefix that is declared anywhere.
    declarations: BTreeSet<(String, String)>,
    /// The runs of text in the name that is being read, if one is.
    runs: Option<Vec<String>>,
}

impl Scan {
    fn start(&mut self, element: &Element<'_>) -> Result<(), Refusal> {
        let (prefix, local) = split_name(element.name());
        let (role, is_standard) = self.role_of(local);
        if role == Role::Root {
            self.documents.push(Document {
                operation: local.to_owned(),
                ..Document::default()
            });
        }
        let parent = self.open.last().map(|open| (open.role, open.document));
        let index = parent
            .filter(|_| role != Role::Root)
            .map_or(self.documents.len() - 1, |(_, document)| document);
        if self.documents.len().max(self.declarations.len()) > MAX_NAMES {
            return Err(Refusal::TooManyNames);
        }
        let Some(document) = self.documents.get_mut(index) else {
            return Ok(());
        };

        let (mut declared, mut typed_by) = (Vec::new(), Vec::new());
        for attribute in element.attributes() {
            let attribute = attribute?;
            match split_name(attribute.name) {
                ("xmlns", declares) | (declares @ "", "xmlns") => {
                    let namespace = of_bounded_length(&attribute.value()?)?.to_owned();
                    self.declarations
                        .insert((namespace.clone(), of_bounded_length(declares)?.to_owned()));
                    self.in_scope
                        .entry(declares.to_owned())
                        .or_default()
                        .push(namespace);
                    declared.push(declares.to_owned());
                }
                (_, name) if is_any(name, &["typeName", "typeNames"]) => {
                    let count =
                        add_type_names(&mut document.feature_types.names, &attribute.value()?)?;
                    typed_by.extend((count > 0).then_some(attribute.name));
                }
                (_, name) if role == Role::Root && is_any(name, &["service"]) => {
                    document.services.push(attribute.value()?.trim().to_owned());
                }
                ("", "version") if role == Role::Root => {
                    document.version = attribute.value()?.trim().to_owned()
                }
                _ => {}
            }
        }
        let namespace = self
            .in_scope
            .get(prefix)
            .and_then(|all| all.last())
            .map_or("", String::as_str);
        let has_type = typed_by
            .iter()
            .any(|attribute| gives_type(attribute, local, namespace, &document.version));
        document.feature_types.is_standard |= has_type;

        if role == Role::Feature && parent.is_some_and(|(parent, _)| parent == Role::Writer) {
            document
                .features
                .insert((namespace.to_owned(), of_bounded_length(local)?.to_owned()));
            document.feature_types.is_standard = true;
            // GeoServer unpacks a collection, whose members may be of any type.
            document.feature_types.names.open_if(is_any(
                local,
                &["FeatureCollection", "SimpleFeatureCollection"],
            ));
            if document.features.len() > MAX_NAMES {
                return Err(Refusal::TooManyNames);
            }
        } else if role == Role::Other {
            let lacks_type = !has_type && is_any(local, &["Query", "Lock", "Update", "Delete"]);
            document
                .feature_types
                .names
                .open_if(lacks_type || is_any(local, &["StoredQuery", "Native"]));
            document.layers.names.open_if(is_any(local, &["UserLayer"]));
        }
        if self.runs.is_some() {
            return Err(Refusal::unreadable("a name in the XML holds an element"));
        }
        self.runs =
            matches!(role, Role::TypeName | Role::LayerName | Role::Identifier).then(Vec::new);
        self.open.push(Open {
            role,
            is_standard,
            document: index,
            declared,
        });
        Ok(())
    }

    fn role_of(&self, local: &str) -> (Role, bool) {
        let Some(parent) = self.open.last() else {
            return (Role::Root, true);
        };
        let in_execute = self
            .documents
            .first()
            .is_some_and(|root| is_any(&root.operation, &["Execute"]));
        let candidates: &[(&str, Role)] = match parent.role {
            Role::Feature => return (Role::Feature, true),
            Role::Writer if local == "Filter" => return (Role::Other, true),
            Role::Writer => return (Role::Feature, true),
            _ if in_execute && is_any(local, &["Execute", "GetFeature"]) => {
                return (Role::Root, true);
            }
            Role::Root => &[("Identifier", Role::Identifier)],
            Role::NamedLayer => &[("Name", Role::LayerName)],
            _ => &[],
        };
        let anywhere = [
            ("Insert", Role::Writer),
            ("Replace", Role::Writer),
            ("NamedLayer", Role::NamedLayer),
            ("TypeName", Role::TypeName),
        ];
        let found = candidates
            .iter()
            .chain(&anywhere)
            .find(|(name, _)| local.eq_ignore_ascii_case(name));
        let describes = self
            .documents
            .get(parent.document)
            .is_some_and(|it| it.operation == "DescribeFeatureType");
        let is_in_place = |role| role != Role::TypeName || (describes && parent.role == Role::Root);
        found.map_or((Role::Other, true), |(name, role)| {
            (
                *role,
                local == *name && parent.is_standard && is_in_place(*role),
            )
        })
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
        for prefix in &closed.declared {
            self.in_scope.get_mut(prefix).and_then(Vec::pop);
        }
        let (Some(runs), Some(document)) =
            (self.runs.take(), self.documents.get_mut(closed.document))
        else {
            return Ok(());
        };
        let named = match closed.role {
            Role::TypeName => &mut document.feature_types,
            Role::LayerName => &mut document.layers,
            _ => &mut document.processes,
        };
        // Where a comment or CDATA interrupts a name, one backend joins the runs and another takes just one of them.
        let whole = runs.concat();
        named.is_standard |= closed.is_standard && !whole.trim().is_empty();
        for text in runs.iter().chain([&whole]) {
            match closed.role {
                Role::TypeName => _ = add_type_names(&mut named.names, text)?,
                _ => named.names.add(text, false)?,
            }
        }
        Ok(())
    }

    /// Settles namespaces, now that every declaration is known.
    fn finish(mut self) -> Result<Vec<Document>, Refusal> {
        let mut prefixes_of = BTreeMap::<&str, Vec<&str>>::new();
        for (namespace, prefix) in self
            .declarations
            .iter()
            .filter(|(_, prefix)| !prefix.is_empty())
        {
            prefixes_of.entry(namespace).or_default().push(prefix);
        }
        let mut total = 0;
        for document in &mut self.documents {
            let written = std::mem::take(&mut document.feature_types.names);
            let names = &mut document.feature_types.names;
            names.open_if(written.is_open());
            for name in written.iter() {
                let prefix = split_name(&name.text).0;
                names.add(
                    &name.text,
                    !prefix.is_empty() && self.in_scope.contains_key(prefix),
                )?;
            }
            for (namespace, local) in &document.features {
                match prefixes_of.get(namespace.as_str()) {
                    Some(prefixes) => prefixes
                        .iter()
                        .try_for_each(|it| names.add(&format!("{it}:{local}"), true))?,
                    None => names.add(local, true)?,
                }
            }
            total += [&*names, &document.layers.names, &document.processes.names]
                .map(Names::len)
                .iter()
                .sum::<usize>();
            if total > MAX_NAMES {
                return Err(Refusal::TooManyNames);
            }
        }
        Ok(self.documents)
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

fn add_type_names(names: &mut Names, list: &str) -> Result<usize, Refusal> {
    let mut parts = list
        .split(|c: char| matches!(c, ',' | '(' | ')') || c.is_whitespace())
        .filter(|it| !it.is_empty());
    parts.try_fold(0, |count, name| names.add(name, false).map(|()| count + 1))
}
