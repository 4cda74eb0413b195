//! Dotenv files, read as `python-dotenv` reads them.

use super::files::{Values, numbered_lines};

/// The variables of a file. `${NAME}` in an unquoted or double-quoted value is replaced from
/// earlier lines, then from `outer`.
pub(super) fn parse_dotenv(text: &str, outer: &Values) -> Result<Values, String> {
    let mut values = Values::new();
    for (number, line) in numbered_lines(text) {
        let line = line.trim();
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let Some((name, written)) = split_assignment(line) else {
            return Err(format!("line {number} is not NAME=VALUE"));
        };
        let Some(mut value) = unquote(written) else {
            return Err(format!("line {number} has unbalanced quotes"));
        };
        if !written.starts_with('\'') {
            value = substitute(&value, |name| values.get(name).or(outer.get(name)));
        }
        if values.get(name).is_some_and(|earlier| *earlier != value) {
            return Err(format!(
                "line {number} gives {name} a second, different value"
            ));
        }
        values.insert(name.to_owned(), value);
    }
    Ok(values)
}

/// The name in `[export ]NAME=VALUE`, and the value as it is written.
fn split_assignment(line: &str) -> Option<(&str, &str)> {
    let assignment = line.strip_prefix("export ").unwrap_or(line);
    let (name, value) = assignment.split_once('=')?;
    let name = name.trim();
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_.".contains(&byte);
    if name.is_empty() || !name.bytes().all(is_allowed) {
        return None;
    }
    Some((name, value.trim()))
}

/// A value without its quotes, escapes and comment, or `None` if its quotes are unbalanced.
fn unquote(written: &str) -> Option<String> {
    let mut characters = written.chars();
    let Some(quote @ ('"' | '\'')) = characters.next() else {
        return Some(without_comment(written).to_owned());
    };
    let mut value = String::new();
    loop {
        match characters.next()? {
            '\\' => match characters.next()? {
                'n' if quote == '"' => value.push('\n'),
                escaped if escaped == quote || escaped == '\\' => value.push(escaped),
                other => value.extend(['\\', other]),
            },
            closing if closing == quote => break,
            other => value.push(other),
        }
    }
    let rest = characters.as_str().trim();
    (rest.is_empty() || rest.starts_with('#')).then_some(value)
}

/// An unquoted value up to its comment. A `#` begins one only after a blank.
fn without_comment(written: &str) -> &str {
    let starts = [written.find(" #"), written.find("\t#")];
    let comment = starts.into_iter().flatten().min().unwrap_or(written.len());
    let (value, _) = written.split_at(comment);
    value.trim_end()
}

/// Replaces each `${NAME}` and `${NAME:-DEFAULT}`. A `$` without braces stays as it is.
fn substitute<'a>(mut text: &str, lookup: impl Fn(&str) -> Option<&'a String>) -> String {
    let mut value = String::new();
    while let Some((before, rest)) = text.split_once("${")
        && let Some((reference, after)) = rest.split_once('}')
    {
        let (name, default) = reference.split_once(":-").unwrap_or((reference, ""));
        value.push_str(before);
        value.push_str(lookup(name).map_or(default, String::as_str));
        text = after;
    }
    value + text
}
