//! Writing YAML with one line for each entry, so that two files can be compared line by line.

use serde_json::{Map, Value};

/// Words that some version of YAML reads as a boolean or as null.
const KEYWORDS: [&str; 9] = ["true", "false", "yes", "no", "y", "n", "on", "off", "null"];

/// A document of sections, each of which has a line for each of its entries.
pub(crate) fn write_sections(sections: &Map<String, Value>) -> String {
    let mut lines = Vec::new();
    for (name, section) in sections {
        match section {
            Value::Object(entries) => {
                lines.push(format!("{}:", scalar(name)));
                for (key, entry) in entries {
                    lines.push(format!("  {}", pair(key, entry)));
                }
            }
            Value::Array(entries) => {
                lines.push(format!("{}:", scalar(name)));
                for entry in entries {
                    lines.push(format!("  - {}", write_yaml_line(entry)));
                }
            }
            single => lines.push(pair(name, single)),
        }
    }
    lines.join("\n")
}

/// The value as one line of YAML.
pub fn write_yaml_line(value: &Value) -> String {
    match value {
        Value::String(text) => scalar(text),
        Value::Array(items) => {
            let items: Vec<_> = items.iter().map(write_yaml_line).collect();
            format!("[{}]", items.join(", "))
        }
        Value::Object(map) => {
            let pairs: Vec<_> = map.iter().map(|(key, value)| pair(key, value)).collect();
            format!("{{{}}}", pairs.join(", "))
        }
        other => other.to_string(),
    }
}

fn pair(key: &str, value: &Value) -> String {
    format!("{}: {}", scalar(key), write_yaml_line(value))
}

/// The text, in quotes unless no reader could take it for anything but text.
fn scalar(text: &str) -> String {
    if may_stand_bare(text) {
        return text.to_owned();
    }
    let mut quoted = String::new();
    for character in Value::from(text).to_string().chars() {
        if needs_escape(character) {
            quoted.push_str(&format!("\\u{:04x}", u32::from(character)));
        } else {
            quoted.push(character);
        }
    }
    quoted
}

fn may_stand_bare(text: &str) -> bool {
    let is_harmless = |c: char| c.is_ascii_alphanumeric() || "_-./@".contains(c);
    text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '/')
        && text.chars().all(is_harmless)
        && !KEYWORDS.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// JSON leaves these characters as they are, but YAML refuses them or reads them as a line's end.
fn needs_escape(character: char) -> bool {
    character.is_control()
        || matches!(
            character,
            '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}'
        )
}
