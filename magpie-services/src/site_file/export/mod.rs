//! Writing the site file that gives a site's policy back when it is applied.

mod entries;

use std::collections::HashSet;

use magpie_core::Policy;
use magpie_core::network::Network;
use serde_json::{Map, Value, json};

use self::entries::{Entry, PROVIDERS};
use super::SiteFile;
use super::yaml::{write_sections, write_yaml_line};
use crate::draft::without_credentials;
use crate::{AccountRules, BuiltIns, Draft, RuleError, Site};

/// Describes a site, without its passwords and tokens, and without what a new site with those
/// built-in accounts has anyway. The file is tried on such a site, under those rules.
pub fn export(
    site: &Site,
    rules: &AccountRules,
    built_ins: &BuiltIns,
) -> Result<Exported, RuleError> {
    let mut fresh = Draft::new(Site::new(site.types().clone())).with_rules(rules.clone());
    fresh.ensure_built_ins(built_ins)?;
    let wanted = missing_from(fresh.policy(), entries::of(site.policy()));
    let sections = into_sections(wanted.clone());
    let yaml = write_sections(&sections);
    let mut warnings = left_out(site.policy());
    warnings.extend(not_restored(fresh, &yaml, wanted));
    Ok(Exported {
        yaml,
        json: sections.into(),
        warnings,
    })
}

/// A site as a site file.
#[derive(Debug)]
#[non_exhaustive]
pub struct Exported {
    /// The file, with a line for each entry.
    pub yaml: String,
    /// The same as JSON.
    pub json: Value,
    /// What applying the file would not give back.
    pub warnings: Vec<String>,
}

fn missing_from(policy: &Policy, mut wanted: Vec<Entry>) -> Vec<Entry> {
    let held: HashSet<_> = entries::of(policy).into_iter().collect();
    wanted.retain(|entry| !held.contains(entry));
    wanted
}

fn into_sections(entries: Vec<Entry>) -> Map<String, Value> {
    let mut sections = Map::new();
    // A `$` in a name or a description is text, whatever the environment holds.
    sections.insert("variables".to_owned(), json!(false));
    for Entry { section, value } in entries {
        let empty = if section == PROVIDERS {
            json!({})
        } else {
            json!([])
        };
        match (sections.entry(section).or_insert(empty), value) {
            (Value::Object(providers), Value::Object(provider)) => providers.extend(provider),
            (Value::Array(list), value) => list.push(value),
            _ => {}
        }
    }
    sections
}

fn left_out(policy: &Policy) -> Vec<String> {
    let mut warnings = Vec::new();
    for node in Network::of(policy).nodes() {
        warnings.push(format!(
            "the node {} and its remote users are left out",
            node.name
        ));
    }
    for root in policy.services() {
        if let Some(service) = root.service()
            && without_credentials(&service.url, "") != service.url
        {
            let name = root.name();
            warnings.push(format!("the credentials in the URL of {name} are left out"));
        }
    }
    warnings
}

/// Applies the file and says what is lost. A database can hold what a site file cannot say, such as
/// an imported name that the rules refuse.
fn not_restored(mut fresh: Draft, yaml: &str, wanted: Vec<Entry>) -> Vec<String> {
    let file = SiteFile::parse("the export", yaml.as_bytes());
    if let Err(problem) = file.and_then(|file| fresh.apply_file(&file)) {
        return vec![format!(
            "apply will refuse this file until it is edited: {problem}"
        )];
    }
    let mut warnings = Vec::new();
    for Entry { section, value } in missing_from(fresh.policy(), wanted) {
        let line = write_yaml_line(&value);
        warnings.push(format!(
            "apply will not restore this entry of {section}: {line}"
        ));
    }
    warnings
}
