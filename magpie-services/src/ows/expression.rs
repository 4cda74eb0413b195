//! Whether a filter in CQL, or an expression of QGIS, may read another layer.
//!
//! Only a function can do that, so this looks for calls and checks each against a list. It is no
//! parser: where backends may differ on what is a string, each way is tried.

use super::tables::is_local_function;

pub(super) fn may_read_other_layers(expression: &str) -> bool {
    if !expression.contains(['(', '@']) {
        return false;
    }
    // QGIS Server splits a list of expressions at each semicolon, even inside a string.
    let pieces = expression
        .split(';')
        .filter(|piece| piece.len() < expression.len());
    let mut readings = [expression].into_iter().chain(pieces);
    readings.any(|text| {
        has_unknown_call(text, Backslash::Plain) || has_unknown_call(text, Backslash::Escapes)
    })
}

/// What a backslash in a string does: nothing in CQL, while in QGIS it escapes the next character.
#[derive(Clone, Copy, PartialEq)]
enum Backslash {
    Plain,
    Escapes,
}

fn has_unknown_call(text: &str, backslash: Backslash) -> bool {
    // The name that came last, if only blanks have followed it.
    let mut name = "";
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '(' if !name.is_empty() && !is_local_function(name) => return true,
            // A variable of QGIS may hold anything, and a comment may hide a quote or part a name from
            // its bracket.
            '@' => return true,
            '/' | '-' if rest.starts_with("/*") || rest.starts_with("--") => return true,
            '\'' => quoted_length(rest, first, backslash),
            '"' => quoted_length(rest, first, Backslash::Plain),
            _ if is_of_a_name(first) => rest.find(|next| !is_of_a_name(next)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let (token, after) = rest.split_at(length);
        if first == '"' || is_of_a_name(first) {
            name = token;
        } else if !first.is_whitespace() && !first.is_control() {
            name = "";
        }
        rest = after;
    }
    false
}

/// The characters of a function's name, with those of a prefix such as `gs:`.
fn is_of_a_name(character: char) -> bool {
    character.is_ascii_alphanumeric()
        || matches!(character, '_' | '$' | '.' | ':')
        || (!character.is_ascii() && !character.is_whitespace())
}

/// The length of the quoted text that `text` starts with. A doubled quote reads as two such texts. One that
/// is never closed takes the rest, since no backend runs such an expression.
fn quoted_length(text: &str, quote: char, backslash: Backslash) -> usize {
    let mut characters = text.char_indices().skip(1);
    while let Some((index, character)) = characters.next() {
        if character == quote {
            return index + 1;
        }
        if character == '\\' && backslash == Backslash::Escapes {
            characters.next();
        }
    }
    text.len()
}
