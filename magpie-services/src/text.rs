//! Text files as people save them.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark. A legacy code page is refused, not
/// guessed.
///
/// ```
/// assert_eq!(magpie_services::program::decode_text(b"\xff\xfea\0b\0").as_deref(), Ok("ab"));
/// assert!(magpie_services::program::decode_text(b"caf\xe9").is_err());
/// ```
pub fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>, TextError> {
    let (encoding, mark_length) =
        Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let content = bytes.get(mark_length..).unwrap_or_default();
    let (text, is_malformed) = encoding.decode_without_bom_handling(content);
    // A NUL shows that the file is binary, or in another encoding than it seemed to be.
    let is_fault = |c| c == '\0' || (is_malformed && c == char::REPLACEMENT_CHARACTER);
    match text.find(is_fault) {
        None => Ok(text),
        Some(offset) => Err(TextError {
            line: line_at(&text, offset),
            encoding: encoding.name(),
        }),
    }
}

/// A file whose encoding would have to be guessed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line} is not {encoding} text; save the file as UTF-8")]
pub struct TextError {
    line: usize,
    encoding: &'static str,
}

/// These files start with an ASCII character, which UTF-16 pads with a zero byte on one side.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [_, 0, ..] => UTF_16LE,
        [0, ..] => UTF_16BE,
        _ => UTF_8,
    }
}

/// The number of the line that holds the byte at `offset`.
fn line_at(text: &str, offset: usize) -> usize {
    1 + text
        .bytes()
        .take(offset)
        .filter(|byte| *byte == b'\n')
        .count()
}

/// The known word that `word` is a slip for, if it is none of them itself.
pub fn misspelling_of<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    if known.contains(&word) {
        return None;
    }
    let typed = word.trim().to_lowercase();
    let distance = |other: &str| strsim::osa_distance(&typed, &other.to_lowercase());
    let nearest = known.iter().copied().min_by_key(|other| distance(other))?;
    (distance(nearest) <= 2).then_some(nearest)
}
