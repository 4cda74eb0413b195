//! The pieces of a document, refusing whatever parsers read in different ways.

use std::borrow::Cow;
use std::ops::Range;

use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::error::XmlError;
use crate::{MAX_NAMES, MAX_NESTING};

/// What [`Parser::next`] finds. Comments and processing instructions are skipped.
pub(crate) enum Piece<'a> {
    /// A start tag, or an empty element, which is then followed by its `End`.
    Start(Element<'a>),
    End,
    Text(Cow<'a, str>),
    /// What a reference such as `&amp;` stands for, or `None` for an entity of the DOCTYPE, which is never expanded.
    Reference(Option<char>),
    Doctype,
}

pub(crate) struct Element<'a>(BytesStart<'a>);

pub(crate) struct Attribute<'a> {
    pub(crate) name: &'a str,
    raw: quick_xml::events::attributes::Attribute<'a>,
}

/// Splits `prefix:local`; the prefix is empty if there is none.
pub(crate) fn split_name(name: &str) -> (&str, &str) {
    name.split_once(':').unwrap_or(("", name))
}

impl Element<'_> {
    pub(crate) fn name(&self) -> &str {
        self.0.name().0
    }

    pub(crate) fn local_name(&self) -> &str {
        split_name(self.name()).1
    }

    pub(crate) fn attributes(&self) -> impl Iterator<Item = Result<Attribute<'_>, XmlError>> {
        self.0.attributes().map(|found| {
            found
                .map(|raw| Attribute {
                    name: raw.key.0,
                    raw,
                })
                .map_err(XmlError::new)
        })
    }
}

impl<'a> Attribute<'a> {
    /// The prefix whose namespace it declares, if it is an `xmlns`. The default one is empty.
    pub(crate) fn declared_prefix(&self) -> Option<&'a str> {
        match split_name(self.name) {
            ("xmlns", prefix) => Some(prefix),
            ("", "xmlns") => Some(""),
            _ => None,
        }
    }

    /// Whether its local name is one of these, in any case.
    pub(crate) fn is_named(&self, names: &[&str]) -> bool {
        let (prefix, local) = split_name(self.name);
        prefix != "xmlns" && names.iter().any(|name| local.eq_ignore_ascii_case(name))
    }

    pub(crate) fn value(&self) -> Result<Cow<'a, str>, XmlError> {
        self.raw
            .normalized_value(XmlVersion::Explicit1_0)
            .map_err(XmlError::new)
    }
}

/// Reads a well-formed document with one root, no deeper than the limit.
pub(crate) struct Parser<'a> {
    reader: Reader<&'a [u8]>,
    depth: usize,
    has_root: bool,
    /// Where the last piece is in the text. It is empty for the `End` of an empty element.
    pub(crate) span: Range<usize>,
}

impl<'a> Parser<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        Self {
            reader,
            depth: 0,
            has_root: false,
            span: 0..0,
        }
    }

    pub(crate) fn next(&mut self) -> Result<Option<Piece<'a>>, XmlError> {
        loop {
            let event = self.reader.read_event().map_err(XmlError::new)?;
            let end = usize::try_from(self.reader.buffer_position()).map_err(XmlError::new)?;
            self.span = self.span.end..end;
            return Ok(Some(match event {
                Event::Start(_) if self.depth == 0 && self.has_root => {
                    return Err(XmlError::new("it has two roots"));
                }
                Event::Start(_) if self.depth == MAX_NESTING => {
                    return Err(XmlError::new(format!(
                        "it nests deeper than {MAX_NESTING} levels"
                    )));
                }
                Event::Start(start) => {
                    self.depth += 1;
                    self.has_root = true;
                    Piece::Start(checked(start)?)
                }
                Event::End(_) => {
                    self.depth = self.depth.saturating_sub(1);
                    Piece::End
                }
                Event::Text(text) if self.depth == 0 && text.trim_ascii().is_empty() => continue,
                Event::Text(_) | Event::CData(_) | Event::GeneralRef(_) if self.depth == 0 => {
                    return Err(XmlError::new("it has text outside the root"));
                }
                Event::Text(text) => Piece::Text(text.into_inner()),
                Event::CData(text) => Piece::Text(text.into_inner()),
                Event::GeneralRef(reference) => Piece::Reference(resolve(&reference)?),
                Event::DocType(_) => Piece::Doctype,
                Event::Eof if self.depth == 0 && self.has_root => return Ok(None),
                Event::Eof => return Err(XmlError::new("it ends too early")),
                // A lenient parser ends these at the first `>`, and would read what follows as markup.
                Event::PI(text) if text.contains('<') => {
                    return Err(XmlError::new("an instruction holds markup"));
                }
                Event::Decl(text) if text.contains('<') => {
                    return Err(XmlError::new("the declaration holds markup"));
                }
                Event::Comment(_) | Event::PI(_) | Event::Decl(_) | Event::Empty(_) => continue,
            }));
        }
    }
}

/// quick-xml leaves names and attribute values unchecked.
fn checked(start: BytesStart<'_>) -> Result<Element<'_>, XmlError> {
    let element = Element(start);
    let name = element.name();
    let is_name_character = |c: char| {
        c.is_alphanumeric() || matches!(c, '_' | '-' | '.' | ':' | '\u{b7}' | '\u{300}'..='\u{36f}')
    };
    if element.local_name().is_empty()
        || element.local_name().contains(':')
        || !name.chars().all(is_name_character)
    {
        return Err(XmlError::new(format!("{name:?} is not an element's name")));
    }
    let raw = element.0.attributes_raw();
    // The check for repeated attributes takes time by the square of their number.
    if raw.len() > MAX_NAMES && element.0.attributes().with_checks(false).count() > MAX_NAMES {
        return Err(XmlError::new(format!(
            "an element has more than {MAX_NAMES} attributes"
        )));
    }
    if raw.contains('<') {
        return Err(XmlError::new(format!("an attribute of {name:?} holds a <")));
    }
    Ok(element)
}

fn resolve(reference: &BytesRef<'_>) -> Result<Option<char>, XmlError> {
    let predefined =
        quick_xml::escape::resolve_xml_entity(reference).and_then(|text| text.chars().next());
    Ok(reference
        .resolve_char_ref()
        .map_err(XmlError::new)?
        .or(predefined))
}
