//! Mending the flaws of a backend's document that real clients overlook. A request is never mended.

use encoding_rs::WINDOWS_1252;
use memchr::memchr_iter;

/// No name of an entity, and no number of a character, has more bytes.
const LONGEST_REFERENCE: usize = 64;

/// Drops a mark of UTF-16 that stands before text of single bytes.
pub(super) fn drop_stray_mark(bytes: &mut Vec<u8>) {
    if let [0xff, 0xfe, b'<', next, ..] | [0xfe, 0xff, b'<', next, ..] = bytes.as_slice()
        && *next != 0
    {
        bytes.drain(..2);
    }
}

/// The bytes as UTF-8, with those that are none read as Windows-1252, which is what they usually are.
pub(super) fn as_utf8(bytes: &[u8]) -> Vec<u8> {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text.into_bytes()
}

/// Writes `&amp;` for each `&` that starts no reference. A CDATA section stays as it is.
pub(super) fn escape_bare_ampersands(text: String) -> String {
    let is_bare = |at: usize| !starts_reference(text.as_bytes().get(at + 1..).unwrap_or_default());
    let mut mended = String::new();
    let mut copied = 0;
    // The text before this has been searched for sections.
    let mut searched = 0;
    for at in memchr_iter(b'&', text.as_bytes()).filter(|at| is_bare(*at)) {
        while let Some(start) = text.get(searched..at).and_then(|it| it.find("<![CDATA[")) {
            let section = text.get(searched + start..).unwrap_or_default();
            searched += start + section.find("]]>").unwrap_or(section.len());
        }
        if searched <= at {
            mended.extend([text.get(copied..=at).unwrap_or_default(), "amp;"]);
            copied = at + 1;
            searched = at;
        }
    }
    if copied == 0 {
        return text;
    }
    mended + text.get(copied..).unwrap_or_default()
}

fn starts_reference(after_ampersand: &[u8]) -> bool {
    let is_of_a_name = |byte: &&u8| byte.is_ascii_alphanumeric() || b"#_-.:".contains(byte);
    let start = after_ampersand.iter().take(LONGEST_REFERENCE);
    let length = start.take_while(is_of_a_name).count();
    length > 0 && after_ampersand.get(length) == Some(&b';')
}
