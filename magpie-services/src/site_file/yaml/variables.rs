//! Replacing `$NAME` and `${NAME}`. One that has no value stays as it is written.

use std::fmt;

use serde_json::{Map, Value};

/// Gives the value of a variable by its name.
pub(in crate::site_file) type Lookup<'a> = &'a dyn Fn(&str) -> Option<String>;

/// Replaces the variables in every string and key of a parsed document, whose structure their
/// values therefore cannot change.
pub(in crate::site_file) fn expand_all(
    value: &mut Value,
    variable: Lookup<'_>,
) -> Result<(), String> {
    match value {
        Value::String(text) if text.contains('$') => *text = expand(text, variable),
        Value::Array(items) => {
            for item in items {
                expand_all(item, variable)?;
            }
        }
        Value::Object(map) => expand_map(map, variable)?,
        _ => {}
    }
    Ok(())
}

/// [`expand_all`], for a map.
pub(in crate::site_file) fn expand_map(
    map: &mut Map<String, Value>,
    variable: Lookup<'_>,
) -> Result<(), String> {
    for item in map.values_mut() {
        expand_all(item, variable)?;
    }
    if map.keys().any(|key| key.contains('$')) {
        expand_keys(map, variable)?;
    }
    Ok(())
}

fn expand_keys(map: &mut Map<String, Value>, variable: Lookup<'_>) -> Result<(), String> {
    for (key, item) in std::mem::take(map) {
        if map.insert(expand(&key, variable), item).is_some() {
            return Err(format!(
                "the key {key:?} is given twice, once its variables are replaced"
            ));
        }
    }
    Ok(())
}

/// A variable that gave no text.
#[derive(Clone, Debug)]
pub(in crate::site_file) enum Gap {
    /// It is blank, so the text around it has closed up.
    Empty(String),
    /// It is not set, so it stays as it is written.
    Unset(String),
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty(name) => write!(f, "the variable {name} is empty"),
            Self::Unset(name) => write!(f, "the variable {name} is not set"),
        }
    }
}

/// The variables that give no text, in a value that has yet to be expanded.
pub(in crate::site_file) fn gaps_in(value: &Value, variable: Lookup<'_>) -> Vec<Gap> {
    let within = |item| gaps_in(item, variable);
    match value {
        Value::String(text) => text
            .split('$')
            .skip(1)
            .filter_map(|after_dollar| leading_gap(after_dollar, variable))
            .collect(),
        Value::Array(items) => items.iter().flat_map(within).collect(),
        Value::Object(map) => map.values().flat_map(within).collect(),
        _ => Vec::new(),
    }
}

fn leading_gap(after_dollar: &str, variable: Lookup<'_>) -> Option<Gap> {
    let (name, _) = split_name(after_dollar)?;
    // Real names have dollars too, as in `$metadata` or `$1`.
    let is_surely_variable = after_dollar.starts_with('{')
        || (name.starts_with(char::is_uppercase) && !name.contains(char::is_lowercase));
    match variable(name) {
        Some(value) if value.trim().is_empty() => Some(Gap::Empty(name.to_owned())),
        None if is_surely_variable => Some(Gap::Unset(name.to_owned())),
        _ => None,
    }
}

fn expand(mut text: &str, variable: Lookup<'_>) -> String {
    let mut expanded = String::new();
    while let Some((before, after_dollar)) = text.split_once('$') {
        expanded.push_str(before);
        if let Some((name, after_name)) = split_name(after_dollar)
            && let Some(value) = variable(name)
        {
            expanded.push_str(&value);
            text = after_name;
        } else {
            expanded.push('$');
            text = after_dollar;
        }
    }
    expanded + text
}

/// Splits a leading `NAME` or `{NAME}` from what follows it.
fn split_name(text: &str) -> Option<(&str, &str)> {
    let braced = text.strip_prefix('{');
    let start = braced.unwrap_or(text);
    let mut rest = start.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_');
    let name = start.strip_suffix(rest)?;
    if braced.is_some() {
        rest = rest.strip_prefix('}')?;
    }
    (!name.is_empty()).then_some((name, rest))
}
