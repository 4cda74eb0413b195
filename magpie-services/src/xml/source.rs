//! From the bytes of a document to its text, and back.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use quick_xml::Reader;
use quick_xml::events::Event;

use super::error::XmlError;
use super::mending;

/// A document's text, and how it was encoded.
pub(crate) struct Source<'a> {
    pub(crate) text: Cow<'a, str>,
    pub(crate) encoding: &'static Encoding,
    mark_length: usize,
}

/// A document's text in UTF-8, and what is needed to write it as it came.
pub(crate) struct OwnedSource {
    pub(crate) text: String,
    pub(crate) written_as: Written,
    /// Whether it was not in the encoding that it declares, so that what is not ASCII is a guess.
    pub(crate) is_guessed: bool,
}

/// An encoding, with the byte-order mark that a document had.
pub(crate) struct Written {
    encoding: &'static Encoding,
    mark: Vec<u8>,
}

impl<'a> Source<'a> {
    /// Decodes by the byte-order mark, else the declaration, else as UTF-8.
    pub(crate) fn decode(bytes: &'a [u8]) -> Result<Self, XmlError> {
        let (mark, bytes) = bytes.split_at(mark_length(bytes));
        let utf16 = match (mark, bytes) {
            (_, [b'<', 0, ..]) => Some(UTF_16LE),
            (_, [0, b'<', ..]) | ([0xfe, 0xff], _) => Some(UTF_16BE),
            ([0xff, 0xfe], _) => Some(UTF_16LE),
            _ => None,
        };
        let encoding = match utf16 {
            Some(encoding) => encoding,
            None => {
                let start = String::from_utf8_lossy(bytes.get(..256).unwrap_or(bytes));
                declared_encoding(&start)?.unwrap_or(UTF_8)
            }
        };
        let Some(text) = encoding.decode_without_bom_handling_and_without_replacement(bytes) else {
            return Err(XmlError::new(format!(
                "it is not valid {}",
                encoding.name()
            )));
        };
        // Some parsers switch to the declared encoding part-way, and would then read another document
        // than we do.
        let declared = declared_encoding(&text)?.unwrap_or(encoding);
        if is_utf16(declared) != utf16.is_some() {
            return Err(XmlError::new("it is not in the encoding that it declares"));
        }
        if memchr::memchr(0, text.as_bytes()).is_some() {
            return Err(XmlError::new("it has a NUL character"));
        }
        Ok(Self {
            text,
            encoding,
            mark_length: mark.len(),
        })
    }
}

impl OwnedSource {
    /// As [`Source::decode`], with the flaws [mended](mending) that clients overlook. Text that is
    /// UTF-8 already stays in the memory that it has. After an error the bytes are still there.
    pub(crate) fn decode(bytes: &mut Vec<u8>) -> Result<Self, XmlError> {
        mending::drop_stray_mark(bytes);
        let error = match Self::decode_strictly(bytes) {
            Ok(source) => return Ok(source),
            Err(error) => error,
        };
        let start = String::from_utf8_lossy(bytes.get(..256).unwrap_or(bytes));
        let declared = declared_encoding(start.trim_start_matches('\u{feff}'))?;
        if declared.is_some_and(|encoding| encoding != UTF_8) {
            return Err(error);
        }
        let source = Self::decode_strictly(&mut mending::as_utf8(bytes)).map_err(|_| error)?;
        Ok(Self {
            is_guessed: true,
            ..source
        })
    }

    fn decode_strictly(bytes: &mut Vec<u8>) -> Result<Self, XmlError> {
        let source = Source::decode(bytes)?;
        let mark_length = source.mark_length;
        let written_as = Written {
            encoding: source.encoding,
            mark: bytes.iter().copied().take(mark_length).collect(),
        };
        let text = match source.text {
            Cow::Owned(text) => text,
            Cow::Borrowed(_) => {
                bytes.drain(..mark_length);
                String::from_utf8(std::mem::take(bytes)).map_err(XmlError::new)?
            }
        };
        Ok(Self {
            text: mending::escape_bare_ampersands(text),
            written_as,
            is_guessed: false,
        })
    }
}

impl Written {
    /// Text in this encoding, after the byte-order mark.
    pub(crate) fn encode(&self, text: String) -> Vec<u8> {
        let mut bytes =
            if self.encoding == UTF_8 || (self.encoding.is_single_byte() && text.is_ascii()) {
                text.into_bytes()
            } else if self.encoding == UTF_16LE {
                text.encode_utf16().flat_map(u16::to_le_bytes).collect()
            } else if self.encoding == UTF_16BE {
                text.encode_utf16().flat_map(u16::to_be_bytes).collect()
            } else {
                let (encoded, ..) = self.encoding.encode(&text);
                encoded.into_owned()
            };
        bytes.splice(..0, self.mark.iter().copied());
        bytes
    }
}

/// Whether the bytes start with `<`, after any byte-order mark and blanks.
pub(crate) fn looks_like_xml(bytes: &[u8]) -> bool {
    let mut after_mark = bytes.iter().skip(mark_length(bytes));
    let first = after_mark.find(|byte| !byte.is_ascii_whitespace() && **byte != 0);
    first == Some(&b'<')
}

/// How many bytes of byte-order mark a document starts with.
fn mark_length(bytes: &[u8]) -> usize {
    Encoding::for_bom(bytes).map_or(0, |(_, length)| length)
}

fn is_utf16(encoding: &'static Encoding) -> bool {
    encoding == UTF_16LE || encoding == UTF_16BE
}

fn declared_encoding(text: &str) -> Result<Option<&'static Encoding>, XmlError> {
    let Ok(Event::Decl(declaration)) = Reader::from_str(text.trim_start()).read_event() else {
        return Ok(None);
    };
    let Some(label) = declaration.encoding().transpose().map_err(XmlError::new)? else {
        return Ok(None);
    };
    // In a multi-byte or stateful encoding, parsers disagree on which bytes are markup.
    match Encoding::for_label(label.as_bytes()) {
        Some(encoding) if encoding.is_single_byte() || encoding == UTF_8 || is_utf16(encoding) => {
            Ok(Some(encoding))
        }
        _ => Err(XmlError::new(format!(
            "the encoding {label:?} is not supported"
        ))),
    }
}
