//! The shape of Cowbird's file. As in Cowbird, unknown names are ignored, but not those that are
//! slips for known ones.

use std::collections::{BTreeMap, BTreeSet};

use magpie_services::program::{Place, misspelling_of};
use magpie_services::site_file::Problem;
use serde_json::{Map, Value};

use crate::mapping::Mapping;

const SECTIONS: [&str; 2] = ["handlers", "sync_permissions"];
const HANDLERS: [&str; 6] = [
    "Magpie",
    "Geoserver",
    "FileSystem",
    "Catalog",
    "Thredds",
    "Nginx",
];
const KEYS: [&str; 15] = [
    "active",
    "priority",
    "url",
    "admin_user",
    "admin_password",
    "workspace_dir",
    "geoserver_workspace_dir",
    "jupyterhub_user_data_dir",
    "wps_outputs_dir",
    "notebooks_dir_name",
    "user_wps_outputs_dir_name",
    "public_workspace_wps_outputs_subpath",
    "public_workspace_wps_outputs_subdir",
    "secure_data_proxy_name",
    "wps_outputs_res_name",
];

/// What all the files say between them.
#[derive(Default)]
pub(super) struct Sections {
    /// The handlers by their usual names. The first file that has a handler decides it.
    pub(super) handlers: BTreeMap<&'static str, HandlerSection>,
    /// The entries of `sync_permissions`.
    pub(super) points: Map<String, Value>,
}

pub(super) struct HandlerSection {
    name: &'static str,
    place: Place,
    keys: Map<String, Value>,
    pub(super) is_active: bool,
}

impl Sections {
    pub(super) fn active(&self, name: &str) -> Option<&HandlerSection> {
        self.handlers.get(name).filter(|section| section.is_active)
    }

    /// Takes in one file.
    pub(super) fn add(&mut self, place: &Place, top: Value) -> Result<(), String> {
        let Value::Object(top) = top else {
            return Err("expected the sections handlers and sync_permissions".to_owned());
        };
        for (section, value) in top {
            match section.as_str() {
                "handlers" => self.add_handlers(place, into_map(&section, value)?)?,
                "sync_permissions" => self.add_points(into_map(&section, value)?)?,
                other if starts_like_a_section(other) => {
                    return Err(format!(
                        "unknown section {other:?}; expected handlers or sync_permissions"
                    ));
                }
                other => ignore_unless_slip(place, "section", other, &SECTIONS)?,
            }
        }
        Ok(())
    }

    fn add_handlers(&mut self, place: &Place, entries: Map<String, Value>) -> Result<(), String> {
        let mut seen = BTreeSet::new();
        for (given, entry) in entries {
            let Some(name) = HANDLERS
                .into_iter()
                .find(|known| known.eq_ignore_ascii_case(&given))
            else {
                ignore_unless_slip(place, "handler", &given, &HANDLERS)?;
                continue;
            };
            if !seen.insert(name) {
                return Err(format!("handlers: {name} is given twice"));
            }
            let handler = HandlerSection::new(name, place, entry)
                .map_err(|cause| format!("handlers: {name}: {cause}"))?;
            if self.handlers.contains_key(name) {
                tracing::warn!(
                    "{place}: the handler {name} is ignored, since an earlier file has it"
                );
            }
            self.handlers.entry(name).or_insert(handler);
        }
        Ok(())
    }

    fn add_points(&mut self, entries: Map<String, Value>) -> Result<(), String> {
        // Each file's points are checked alone, so that an error can name the file.
        Mapping::read(&entries.clone().into())?;
        for (name, entry) in entries {
            if self.points.contains_key(&name) {
                return Err(format!("the point {name:?} is given twice"));
            }
            self.points.insert(name, entry);
        }
        Ok(())
    }
}

impl HandlerSection {
    fn new(name: &'static str, place: &Place, entry: Value) -> Result<Self, String> {
        let keys = into_map("it", entry)?;
        for key in keys.keys() {
            if !KEYS.contains(&key.as_str()) {
                ignore_unless_slip(place, "key", key, &KEYS)?;
            }
        }
        let is_active = match keys.get("active") {
            None => false,
            Some(value) => value.as_bool().ok_or("active must be true or false")?,
        };
        Ok(Self {
            name,
            place: place.clone(),
            keys,
            is_active,
        })
    }

    /// Whether none of these keys has a variable that is not set. If one has, it warns of that and
    /// of the `consequence`.
    pub(super) fn has_values(&self, keys: &[&str], consequence: &str) -> bool {
        for key in keys {
            if self
                .keys
                .get(*key)
                .and_then(Value::as_str)
                .is_some_and(is_unset)
            {
                let cause = format!("{key} has a variable that is not set, so {consequence}");
                tracing::warn!("{}", self.problem(&cause));
                return false;
            }
        }
        true
    }

    pub(super) fn text(&self, key: &str) -> Result<String, Problem> {
        let text = self.optional_text(key)?;
        let text = text.ok_or_else(|| self.problem(&format!("{key} is missing")))?;
        Ok(text.to_owned())
    }

    pub(super) fn text_or(&self, key: &str, default: &str) -> Result<String, Problem> {
        Ok(self.optional_text(key)?.unwrap_or(default).to_owned())
    }

    fn optional_text(&self, key: &str) -> Result<Option<&str>, Problem> {
        let cause = match self.keys.get(key) {
            None | Some(Value::Null) => return Ok(None),
            Some(Value::String(text)) if is_unset(text) => "has a variable that is not set",
            Some(Value::String(text)) => return Ok(Some(text)),
            Some(_) => "must be text; put it in quotes",
        };
        Err(self.problem(&format!("{key} {cause}")))
    }

    pub(super) fn problem(&self, cause: &str) -> Problem {
        self.place
            .problem(format!("handlers: {}: {cause}", self.name))
    }
}

fn is_unset(text: &str) -> bool {
    text.starts_with("${")
}

/// Whether a name was surely meant for a section, however far from one it is in spelling.
fn starts_like_a_section(name: &str) -> bool {
    let name = name.to_lowercase();
    name.starts_with("sync") || name.starts_with("handl")
}

fn into_map(name: &str, value: Value) -> Result<Map<String, Value>, String> {
    match value {
        Value::Null => Ok(Map::new()),
        Value::Object(map) => Ok(map),
        _ => Err(format!("{name} must be a map")),
    }
}

/// Warns of an unknown name, or fails if it is a slip for a known one.
fn ignore_unless_slip(place: &Place, kind: &str, word: &str, known: &[&str]) -> Result<(), String> {
    if let Some(meant) = misspelling_of(word, known) {
        return Err(format!("unknown {kind} {word:?}; did you mean {meant}?"));
    }
    tracing::warn!("{place}: the unknown {kind} {word:?} is ignored");
    Ok(())
}
