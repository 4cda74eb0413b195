//! Text files as people save them.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// A file whose encoding would have to be guessed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line} is not {encoding} text; save the file as UTF-8")]
pub struct TextError {
    line: usize,
    encoding: &'static str,
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark. A legacy code page is refused, not guessed.
///
/// ```
/// assert_eq!(magpie_services::program::decode_text(b"\xff\xfea\0b\0").as_deref(), Ok("ab"));
/// assert!(magpie_services::program::decode_text(b"caf\xe9").is_err());
/// ```
pub fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>, TextError> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [_, 0, ..] => (UTF_16LE, 0),
        [0, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let (text, malformed) =
        encoding.decode_without_bom_handling(bytes.get(mark..).unwrap_or_default());
    match text.find(|c| c == '\0' || (malformed && c == char::REPLACEMENT_CHARACTER)) {
        None => Ok(text),
        Some(at) => Err(TextError {
            line: line_at(&text, at),
            encoding: encoding.name(),
        }),
    }
}

/// The number of the line that holds the byte at `offset`.
pub(crate) fn line_at(text: &str, offset: usize) -> usize {
    1 + text
        .bytes()
        .take(offset)
        .filter(|byte| *byte == b'\n')
        .count()
}

/// The known word that `word` is a slip for, if it is none of them itself.
pub fn misspelling_of<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    let distance =
        |other: &&str| strsim::osa_distance(&word.trim().to_lowercase(), &other.to_lowercase());
    known
        .iter()
        .copied()
        .min_by_key(distance)
        .filter(|nearest| distance(nearest) <= 2 && !known.contains(&word))
}
