//! One strict XML reader, for request bodies and for the documents that we filter.

use std::borrow::Cow;
use std::ops::Range;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::{MAX_NAMES, MAX_NESTING};

/// A document that cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("malformed XML: {0}")]
pub(crate) struct XmlError(String);

impl XmlError {
    pub(crate) fn new(cause: impl ToString) -> Self {
        Self(crate::refusal::excerpt(&cause.to_string()))
    }
}

/// A document's text, and how it was encoded.
pub(crate) struct Source<'a> {
    pub(crate) text: Cow<'a, str>,
    pub(crate) encoding: &'static Encoding,
    mark: &'a [u8],
}

impl<'a> Source<'a> {
    /// Decodes by the byte-order mark, else the declaration, else as UTF-8.
    pub(crate) fn decode(bytes: &'a [u8]) -> Result<Self, XmlError> {
        let (marked, mark_length) =
            Encoding::for_bom(bytes).map_or((None, 0), |(it, length)| (Some(it), length));
        let (mark, bytes) = bytes.split_at(mark_length);
        let sixteen = match bytes {
            [b'<', 0, ..] => Some(UTF_16LE),
            [0, b'<', ..] => Some(UTF_16BE),
            _ => marked.filter(|encoding| *encoding != UTF_8),
        };
        let encoding = match sixteen {
            Some(encoding) => encoding,
            None => declared_encoding(&String::from_utf8_lossy(bytes.get(..256).unwrap_or(bytes)))?
                .unwrap_or(UTF_8),
        };
        let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
        let text =
            text.ok_or_else(|| XmlError::new(format!("it is not valid {}", encoding.name())))?;
        // Some parsers switch to the declared encoding part-way, and would then read another document than we do.
        let is_sixteen = |encoding| encoding == UTF_16LE || encoding == UTF_16BE;
        if declared_encoding(&text)?
            .is_some_and(|declared| is_sixteen(declared) != sixteen.is_some())
        {
            return Err(XmlError::new("it is not in the encoding that it declares"));
        }
        if memchr::memchr(0, text.as_bytes()).is_some() {
            return Err(XmlError::new("it has a NUL character"));
        }
        Ok(Self {
            text,
            encoding,
            mark,
        })
    }

    /// Other text in the same encoding, with the same byte-order mark.
    pub(crate) fn encode(&self, text: String) -> Vec<u8> {
        let mut bytes = match self.encoding {
            it if it == UTF_8 => text.into_bytes(),
            it if it == UTF_16LE => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            it if it == UTF_16BE => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            it => it.encode(&text).0.into_owned(),
        };
        bytes.splice(..0, self.mark.iter().copied());
        bytes
    }
}

/// Whether the bytes start with `<`, after any byte-order mark and blanks.
pub(crate) fn looks_like_xml(bytes: &[u8]) -> bool {
    let mark_length = Encoding::for_bom(bytes).map_or(0, |(_, length)| length);
    bytes
        .iter()
        .skip(mark_length)
        .find(|byte| !byte.is_ascii_whitespace() && **byte != 0)
        == Some(&b'<')
}

fn declared_encoding(text: &str) -> Result<Option<&'static Encoding>, XmlError> {
    let Ok(Event::Decl(declaration)) = Reader::from_str(text.trim_start()).read_event() else {
        return Ok(None);
    };
    let Some(label) = declaration.encoding().transpose().map_err(XmlError::new)? else {
        return Ok(None);
    };
    // In a multi-byte or stateful encoding, parsers disagree on which bytes are markup.
    let is_plain =
        |it: &&'static Encoding| it.is_single_byte() || [UTF_8, UTF_16LE, UTF_16BE].contains(it);
    let encoding = Encoding::for_label(label.as_bytes()).filter(is_plain);
    encoding
        .map(Some)
        .ok_or_else(|| XmlError::new(format!("the encoding {label:?} is not supported")))
}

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
            self.span = self.span.end
                ..usize::try_from(self.reader.buffer_position()).map_err(XmlError::new)?;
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
                    (self.depth, self.has_root) = (self.depth + 1, true);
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
    if raw.len() > MAX_NAMES
        && element
            .0
            .attributes()
            .with_checks(false)
            .nth(MAX_NAMES)
            .is_some()
    {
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
