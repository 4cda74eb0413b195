//! Reading `sync_permissions`.

use std::collections::BTreeMap;

use magpie_core::{PermissionSet, ResourceType};
use magpie_services::ServiceTypes;
use serde::Deserialize;
use serde_json::Value;

use super::carrying::{check_source, check_target};
use super::key::{Key, Pattern, REGEX_CAPTURE, Segment};
use super::point::{Point, Rule};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PointEntry {
    services: BTreeMap<String, BTreeMap<String, Vec<SegmentEntry>>>,
    permissions_mapping: Vec<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SegmentEntry {
    name: Option<String>,
    regex: Option<String>,
    r#type: ResourceType,
    field: Option<String>,
}

/// Reads one point. For each key that can match nothing, it adds a warning.
pub(super) fn read_point(
    name: &str,
    entry: &Value,
    warnings: &mut Vec<String>,
) -> Result<Point, String> {
    let entry = PointEntry::deserialize(entry).map_err(|error| error.to_string())?;
    let types = ServiceTypes::built_in();
    let mut keys = Vec::<Key>::new();
    for (service_type, key_entries) in entry.services {
        let interface = types
            .get(&service_type)
            .ok_or_else(|| format!("unknown service type {service_type:?}"))?;
        for (label, segments) in key_entries {
            if !is_word(&label) || keys.iter().any(|key| key.label == label) {
                return Err(format!(
                    "the key {label:?} is given twice, or is not one word"
                ));
            }
            let key = read_key(&label, &service_type, segments)
                .map_err(|cause| format!("key {label}: {cause}"))?;
            let nesting = key.segments.iter().map(|segment| segment.resource_type);
            for (above, below) in nesting.clone().zip(nesting.skip(1)) {
                if !interface.children_of(above).contains(&below) {
                    warnings.push(format!(
                        "{name}: key {label} can match nothing, \
                         since a {below} cannot be under a {above}"
                    ));
                    break;
                }
            }
            keys.push(key);
        }
    }
    let mut rules = Vec::new();
    for line in &entry.permissions_mapping {
        rules
            .extend(read_line(line, &keys).map_err(|cause| format!("the line {line:?}: {cause}"))?);
    }
    Ok(Point {
        name: name.to_owned(),
        keys,
        rules,
    })
}

fn read_key(label: &str, service_type: &str, entries: Vec<SegmentEntry>) -> Result<Key, String> {
    let mut key = Key {
        label: label.to_owned(),
        service_type: service_type.to_owned(),
        segments: Vec::new(),
    };
    for entry in entries {
        let pattern = read_pattern(entry.name, entry.regex)?;
        // A target may have several regexes, each of which picks its part of the source's match.
        if let Some(name) = pattern.capture()
            && name != REGEX_CAPTURE
            && key.captures().any(|earlier| earlier == name)
        {
            return Err("a token or ** is repeated".to_owned());
        }
        if key.segments.is_empty() != (entry.r#type == ResourceType::Service) {
            return Err("the first segment, and no other, is of type service".to_owned());
        }
        let by_display_name = match entry.field.as_deref() {
            None | Some("resource_name") => false,
            Some("resource_display_name") => true,
            Some(other) => {
                return Err(format!(
                    "unknown field {other:?}; expected resource_name or resource_display_name"
                ));
            }
        };
        key.segments.push(Segment {
            pattern,
            resource_type: entry.r#type,
            by_display_name,
        });
    }
    if key.segments.is_empty() {
        return Err("it has no segment".to_owned());
    }
    Ok(key)
}

fn read_pattern(name: Option<String>, regex: Option<String>) -> Result<Pattern, String> {
    match (name, regex) {
        (Some(name), None) => Ok(match between('{', &name, '}') {
            Some(token) if is_word(token) => Pattern::Token(token.to_owned()),
            _ if name == "**" => Pattern::Many,
            _ => Pattern::Literal(name),
        }),
        (None, Some(regex)) => match fancy_regex::Regex::new(&regex) {
            Ok(compiled) => Ok(Pattern::Regex(Box::new(compiled))),
            Err(error) => Err(format!("the regex {regex:?}: {error}")),
        },
        _ => Err("a segment has either a name or a regex".to_owned()),
    }
}

/// The `KEY : PERMISSIONS` on one side of an arrow.
struct Side<'a> {
    key: &'a Key,
    /// The key's position in the point.
    index: usize,
    permissions: Vec<PermissionSet>,
}

fn read_line(line: &str, keys: &[Key]) -> Result<Vec<Rule>, String> {
    // `<->` comes first, since it holds the other two.
    for arrow in ["<->", "->", "<-"] {
        let Some((left, right)) = line.split_once(arrow) else {
            continue;
        };
        let left = read_side(left, keys)?;
        let right = read_side(right, keys)?;
        let mut rules = Vec::new();
        if arrow.ends_with('>') {
            rules.extend(rules_between(&left, &right)?);
        }
        if arrow.starts_with('<') {
            rules.extend(rules_between(&right, &left)?);
        }
        return Ok(rules);
    }
    Err("expected KEY : PERMISSIONS -> KEY : PERMISSIONS".to_owned())
}

fn read_side<'a>(text: &str, keys: &'a [Key]) -> Result<Side<'a>, String> {
    let (label, list) = text.split_once(':').ok_or("expected KEY : PERMISSIONS")?;
    let label = label.trim();
    let (index, key) = keys
        .iter()
        .enumerate()
        .find(|(_, key)| key.label == label)
        .ok_or_else(|| format!("unknown key {label:?}"))?;
    let words = match between('[', list.trim(), ']') {
        Some(inner) => inner.split(',').collect(),
        None => vec![list],
    };
    let mut permissions = Vec::new();
    for word in words {
        let permission = word.trim().parse::<PermissionSet>();
        permissions.push(permission.map_err(|error| error.to_string())?);
    }
    Ok(Side {
        key,
        index,
        permissions,
    })
}

/// A rule from each permission of the source to each of the target.
fn rules_between(source: &Side<'_>, target: &Side<'_>) -> Result<Vec<Rule>, String> {
    for needed in target.key.captures() {
        if !source.key.captures().any(|name| name == needed) {
            return Err(format!(
                "{} needs {needed}, which {} does not have",
                target.key.label, source.key.label
            ));
        }
    }
    for when in &source.permissions {
        check_source(source.key, when.name)?;
    }
    for then in &target.permissions {
        check_target(target.key, then.name)?;
    }
    let mut rules = Vec::new();
    for &when in &source.permissions {
        for &then in &target.permissions {
            rules.push(Rule {
                source: source.index,
                when,
                target: target.index,
                then,
            });
        }
    }
    Ok(rules)
}

fn between(opening: char, text: &str, closing: char) -> Option<&str> {
    text.strip_prefix(opening)?.strip_suffix(closing)
}

fn is_word(text: &str) -> bool {
    !text.is_empty()
        && text
            .chars()
            .all(|letter| letter.is_alphanumeric() || letter == '_')
}
