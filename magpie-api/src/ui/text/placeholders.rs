//! The `{names}` in a text.

/// Replaces each placeholder that has a value. It takes one pass, so braces in a value stay text.
pub(super) fn fill(text: &str, value_of: impl Fn(&str) -> Option<String>) -> String {
    let mut filled = String::new();
    let mut rest = text;
    while let Some((before, name, after)) = split_at_first(rest) {
        filled.push_str(before);
        filled.push_str(&value_of(name).unwrap_or_else(|| format!("{{{name}}}")));
        rest = after;
    }
    filled.push_str(rest);
    filled
}

pub(super) fn names(text: &str) -> Vec<&str> {
    let mut names = Vec::new();
    let mut rest = text;
    while let Some((_, name, after)) = split_at_first(rest) {
        names.push(name);
        rest = after;
    }
    names
}

/// What each placeholder of `pattern` stands for in `message`, if that fits. A placeholder takes as
/// little as it can and nothing is tried twice, since a message may quote a caller's long input.
pub(super) fn capture<'a>(pattern: &'a str, message: &'a str) -> Option<Vec<(&'a str, &'a str)>> {
    let (opening, mut name, mut pattern) = split_at_first(pattern)?;
    let mut rest = message.strip_prefix(opening)?;
    let mut captures = Vec::new();
    while let Some((between, next_name, after)) = split_at_first(pattern) {
        let (value, following) = rest.split_once(between)?;
        captures.push((name, value));
        name = next_name;
        pattern = after;
        rest = following;
    }
    captures.push((name, rest.strip_suffix(pattern)?));
    Some(captures)
}

/// What is before the first placeholder, its name, and what is after it.
fn split_at_first(text: &str) -> Option<(&str, &str, &str)> {
    text.match_indices('{').find_map(|(offset, _)| {
        let (name, after) = text.get(offset + 1..)?.split_once('}')?;
        let is_name = !name.is_empty() && name.chars().all(|it| it.is_alphanumeric() || it == '_');
        is_name.then_some((text.get(..offset)?, name, after))
    })
}
