//! Reading `sync_permissions`.

use std::collections::BTreeMap;

use magpie_core::{PermissionSet, ResourceType};
use magpie_services::ServiceTypes;
use serde::Deserialize;

use super::key::{Key, Pattern, Segment};
use super::{Point, Rule};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct PointEntry {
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

fn is_word(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || c == '_')
}

impl PointEntry {
    pub(super) fn read(self, name: &str, warnings: &mut Vec<String>) -> Result<Point, String> {
        let (types, mut keys) = (ServiceTypes::built_in(), Vec::<Key>::new());
        for (service_type, entries) in self.services {
            let interface = types
                .get(&service_type)
                .ok_or_else(|| format!("unknown service type {service_type:?}"))?;
            for (label, segments) in entries {
                if !is_word(&label) || keys.iter().any(|key| key.label == label) {
                    return Err(format!(
                        "the key {label:?} is given twice, or is not one word"
                    ));
                }
                let key = read_key(&label, &service_type, segments)
                    .map_err(|cause| format!("key {label}: {cause}"))?;
                let mut pairs = key.segments.iter().zip(key.segments.iter().skip(1));
                if let Some((above, below)) = pairs.find(|(above, below)| {
                    !interface
                        .children_of(above.resource_type)
                        .contains(&below.resource_type)
                }) {
                    warnings.push(format!(
                        "{name}: key {label} can match nothing, since a {} cannot be under a {}",
                        below.resource_type, above.resource_type
                    ));
                }
                keys.push(key);
            }
        }
        let mut rules = Vec::new();
        for line in &self.permissions_mapping {
            rules.extend(
                read_line(line, &keys).map_err(|cause| format!("the line {line:?}: {cause}"))?,
            );
        }
        Ok(Point {
            name: name.to_owned(),
            keys,
            rules,
        })
    }
}

fn read_key(label: &str, service_type: &str, entries: Vec<SegmentEntry>) -> Result<Key, String> {
    let mut segments = Vec::<Segment>::new();
    for entry in entries {
        let pattern = match (entry.name, entry.regex) {
            (Some(name), None) => {
                match name
                    .strip_prefix('{')
                    .and_then(|rest| rest.strip_suffix('}'))
                    .filter(|token| is_word(token))
                {
                    Some(token) => Pattern::Token(token.to_owned()),
                    None if name == "**" => Pattern::Many,
                    None => Pattern::Literal(name),
                }
            }
            (None, Some(regex)) => Pattern::Regex(Box::new(
                fancy_regex::Regex::new(&regex)
                    .map_err(|error| format!("the regex {regex:?}: {error}"))?,
            )),
            _ => return Err("a segment has either a name or a regex".to_owned()),
        };
        if pattern.capture().is_some_and(|name| {
            name != "regex"
                && segments
                    .iter()
                    .any(|other| other.pattern.capture() == Some(name))
        }) {
            return Err("a token or ** is repeated".to_owned());
        }
        if segments.is_empty() != (entry.r#type == ResourceType::Service) {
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
        segments.push(Segment {
            pattern,
            resource_type: entry.r#type,
            by_display_name,
        });
    }
    if segments.is_empty() {
        return Err("it has no segment".to_owned());
    }
    Ok(Key {
        label: label.to_owned(),
        service_type: service_type.to_owned(),
        segments,
    })
}

fn read_line(line: &str, keys: &[Key]) -> Result<Vec<Rule>, String> {
    let arrow = ["<->", "->", "<-"]
        .into_iter()
        .find_map(|arrow| Some((arrow, line.split_once(arrow)?)));
    let (arrow, (left, right)) = arrow.ok_or("expected KEY : PERMISSIONS -> KEY : PERMISSIONS")?;
    let side = |text: &str| {
        let (label, list) = text
            .split_once(':')
            .map(|(label, list)| (label.trim(), list.trim()))
            .ok_or("expected KEY : PERMISSIONS")?;
        let key = keys
            .iter()
            .enumerate()
            .find(|(_, key)| key.label == label)
            .ok_or_else(|| format!("unknown key {label:?}"))?;
        let words = list
            .strip_prefix('[')
            .and_then(|rest| rest.strip_suffix(']'))
            .map_or(vec![list], |inner| inner.split(',').collect());
        let sets = words.iter().map(|word| {
            word.trim()
                .parse::<PermissionSet>()
                .map_err(|error| error.to_string())
        });
        Ok::<_, String>((key, sets.collect::<Result<Vec<_>, _>>()?))
    };
    let (left, right, mut rules) = (side(left)?, side(right)?, Vec::new());
    for (((source, from), when), ((target, to), then)) in [
        (arrow != "<-").then_some((&left, &right)),
        (arrow != "->").then_some((&right, &left)),
    ]
    .into_iter()
    .flatten()
    {
        let mut needed = to
            .segments
            .iter()
            .filter_map(|segment| segment.pattern.capture());
        if let Some(name) = needed.find(|name| {
            !from
                .segments
                .iter()
                .any(|segment| segment.pattern.capture() == Some(name))
        }) {
            return Err(format!(
                "{} needs {name}, which {} does not have",
                to.label, from.label
            ));
        }
        rules.extend(when.iter().flat_map(|when| {
            then.iter().map(|then| Rule {
                source: *source,
                when: *when,
                target: *target,
                then: *then,
            })
        }));
    }
    Ok(rules)
}
