//! What the value of a parameter that is in no table may hold.

use std::collections::BTreeSet;

use crate::MAX_NAME_LENGTH;

/// Whether it is a decimal number, as a time that defeats a cache is.
pub(super) fn is_number(value: &str) -> bool {
    let unsigned = value.strip_prefix('-').unwrap_or(value);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    !whole.is_empty() && is_digits(whole) && is_digits(fraction)
}

/// Whether a backend could fetch it, or read a request or a style from it.
pub(super) fn is_url_or_xml(value: &str) -> bool {
    /// Those of URLs that need no `//`, and GDAL's virtual file systems.
    const STARTS: [&str; 6] = ["//", "file:", "data:", "jar:", "http:", "/vsi"];
    let starts_with = |start: &str| {
        value
            .get(..start.len())
            .is_some_and(|own| own.eq_ignore_ascii_case(start))
    };
    // An escape that is left after decoding may hide either from all but a backend that decodes twice.
    let is_still_encoded = percent_encoding::percent_decode_str(value).count() < value.len();
    value.contains('<')
        || value.contains("://")
        || STARTS.into_iter().any(starts_with)
        || is_still_encoded
}

/// Every part of a value that could be a name, or `None` if there are more than `most`.
///
/// Names hold blanks, dots and dashes too, so the value is cut ever finer, and each cut counts.
pub(crate) fn words_of(value: &str, most: usize) -> Option<BTreeSet<&str>> {
    const CUTS: [fn(char) -> bool; 6] = [
        |_| false,
        |character| ",;|()[]{}'\"=&@".contains(character),
        |character| !character.is_alphanumeric() && !"_-.:/".contains(character),
        |character| !character.is_alphanumeric() && !"_-.".contains(character),
        |character| !character.is_alphanumeric() && !"_-".contains(character),
        |character| !character.is_alphanumeric() && character != '_',
    ];
    let mut words = BTreeSet::new();
    for is_cut in CUTS {
        for word in value.split(is_cut).map(str::trim) {
            if !word.is_empty() && word.len() <= MAX_NAME_LENGTH && !is_number(word) {
                words.insert(word);
            }
            if words.len() > most {
                return None;
            }
        }
    }
    Some(words)
}
