//! Telling what a misspelt word was meant to be.

use serde_json::Value;

const DENYING_WORDS: [&str; 5] = ["deny", "denied", "forbid", "block", "disallow"];
const REMOVING_WORDS: [&str; 3] = ["remove", "delete", "revoke"];

/// Whether an entry that cannot be read has a word like `deny` or `remove`, anywhere but in the
/// names it gives.
pub(super) fn looks_restrictive(value: &Value) -> bool {
    match value {
        Value::String(text) => text_looks_restrictive(text),
        Value::Array(items) => items.iter().any(looks_restrictive),
        Value::Object(map) => map
            .iter()
            .any(|(key, value)| field_looks_restrictive(key, value)),
        _ => false,
    }
}

/// Whether the text has a word like `deny`, as `read_deny` and `readdeny` have.
pub(super) fn looks_like_deny(text: &str) -> bool {
    text.to_lowercase().contains("deny") || has_word_like(text, &DENYING_WORDS)
}

/// Whether two names are at most one slip of the hand apart. Those that differ only in their
/// numbers, as `lab1` and `lab2` do, are taken to be a series.
pub(super) fn is_one_slip_apart(one: &str, other: &str) -> bool {
    if one.chars().count().abs_diff(other.chars().count()) > 1 {
        return false;
    }
    let one = one.to_lowercase();
    let other = other.to_lowercase();
    let letters = |name: &str| name.replace(|c: char| c.is_ascii_digit(), "");
    one == other || (strsim::osa_distance(&one, &other) == 1 && letters(&one) != letters(&other))
}

fn field_looks_restrictive(key: &str, value: &Value) -> bool {
    match key {
        "service" | "resource" | "user" | "group" => false,
        "allow" | "allowed" | "access" if *value == false => true,
        _ => text_looks_restrictive(key) || looks_restrictive(value),
    }
}

fn text_looks_restrictive(text: &str) -> bool {
    looks_like_deny(text) || has_word_like(text, &REMOVING_WORDS)
}

/// Allows for an ending, and for one slip in every three letters.
fn has_word_like(text: &str, known_words: &[&str]) -> bool {
    let is_like_known = |word: &str| {
        known_words.iter().any(|known| {
            word.starts_with(known) || strsim::osa_distance(word, known) <= known.len() / 3
        })
    };
    text.to_lowercase()
        .split(|c: char| !c.is_alphabetic())
        .any(is_like_known)
}
