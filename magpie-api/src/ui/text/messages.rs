//! Translating what the libraries and the operations have already said in English.

use super::catalogue::Catalogue;
use super::language::with_catalogue;
use super::placeholders::{capture, fill};

/// How deep causes may nest. A caller's input could otherwise nest them without end.
const MOST_DEPTH: usize = 4;

/// A finished English message in the current language, or as it is if the catalogue has none like it.
pub(crate) fn translated(message: &str) -> String {
    with_catalogue(|catalogue| translate(catalogue, message, 0))
        .unwrap_or_else(|| message.to_owned())
}

fn translate(catalogue: &Catalogue, message: &str, depth: usize) -> Option<String> {
    if depth > MOST_DEPTH {
        return None;
    }
    if let Some(exact) = catalogue
        .message(message)
        .or_else(|| catalogue.text(message))
    {
        return Some(exact.to_owned());
    }
    // `ApiError` makes a sentence of a message, and one entry serves for both.
    for clause in clauses(message) {
        let exact = catalogue.message(&clause).map(str::to_owned);
        if let Some(translation) = exact.or_else(|| by_pattern(catalogue, &clause, depth)) {
            return Some(as_sentence(&translation));
        }
    }
    by_pattern(catalogue, message, depth)
}

fn by_pattern(catalogue: &Catalogue, message: &str, depth: usize) -> Option<String> {
    catalogue.patterns().find_map(|(pattern, translation)| {
        let captures = capture(pattern, message)?;
        if !captures.iter().all(|(name, value)| may_hold(name, value)) {
            return None;
        }
        Some(fill(translation, |wanted| {
            let (name, value) = captures.iter().find(|(name, _)| *name == wanted)?;
            let inner = if is_message(name) {
                translate(catalogue, value, depth + 1)
            } else {
                None
            };
            Some(inner.unwrap_or_else(|| (*value).to_owned()))
        }))
    })
}

/// These two placeholders open short patterns, which would otherwise fit unrelated messages.
fn may_hold(name: &str, value: &str) -> bool {
    match name {
        "count" => value.parse::<u64>().is_ok(),
        "permission" => !value.contains(' '),
        _ => true,
    }
}

/// Whether a placeholder holds words of ours: `kind`, `cause`, or one like `cause_2`.
fn is_message(name: &str) -> bool {
    matches!(name.split('_').next(), Some("kind" | "cause"))
}

/// What a sentence may have been made from. There is nothing if the message is no sentence.
fn clauses(message: &str) -> Vec<String> {
    let clause = match message.strip_suffix('.') {
        // A dot that stands alone belongs to the message, as in "one of _ - .".
        Some(rest) if rest.ends_with([' ', '.']) => message,
        Some(rest) => rest,
        None => return Vec::new(),
    };
    if !clause.starts_with(|first: char| first.is_ascii_uppercase()) {
        return Vec::new();
    }
    let mut lowered = clause.to_owned();
    if let Some(first) = lowered.get_mut(..1) {
        first.make_ascii_lowercase();
    }
    vec![lowered, clause.to_owned()]
}

fn as_sentence(clause: &str) -> String {
    let mut characters = clause.chars();
    let first = characters.next();
    let mut sentence: String = first.into_iter().flat_map(char::to_uppercase).collect();
    sentence.push_str(characters.as_str());
    if !sentence.ends_with(['.', '?', '!', '。']) {
        sentence.push('.');
    }
    sentence
}
