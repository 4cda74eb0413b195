//! The shape of Cowbird's file. As in Cowbird, unknown names are ignored, but not those that are slips for known ones.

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
const KEYS: [&str; 14] = [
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
    "secure_data_proxy_name",
    "wps_outputs_res_name",
];

/// What all the files say between them.
#[derive(Default)]
pub(super) struct Sections {
    /// By their usual names. The first file that has one decides it.
    pub(super) handlers: BTreeMap<&'static str, Handler>,
    pub(super) points: Map<String, Value>,
}

pub(super) struct Handler {
    name: &'static str,
    place: Place,
    keys: Map<String, Value>,
    pub(super) is_active: bool,
}

impl Sections {
    pub(super) fn add(&mut self, place: &Place, top: Value) -> Result<(), String> {
        let Value::Object(top) = top else {
            return Err("expected the sections handlers and sync_permissions".to_owned());
        };
        for (section, value) in top {
            match section.as_str() {
                "handlers" => self.add_handlers(place, map(&section, value)?)?,
                "sync_permissions" => self.add_points(map(&section, value)?)?,
                other
                    if ["sync", "handl"]
                        .iter()
                        .any(|start| other.to_lowercase().starts_with(start)) =>
                {
                    return Err(format!(
                        "unknown section {other:?}; expected handlers or sync_permissions"
                    ));
                }
                other => ignore(place, "section", other, &SECTIONS)?,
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
                ignore(place, "handler", &given, &HANDLERS)?;
                continue;
            };
            if !seen.insert(name) {
                return Err(format!("handlers: {name} is given twice"));
            }
            let handler = Handler::new(name, place, entry)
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
        Mapping::read(&entries.clone().into())?;
        let repeated = entries
            .into_iter()
            .find_map(|(name, entry)| self.points.insert(name.clone(), entry).map(|_| name));
        repeated.map_or(Ok(()), |name| {
            Err(format!("the point {name:?} is given twice"))
        })
    }
}

impl Handler {
    fn new(name: &'static str, place: &Place, entry: Value) -> Result<Self, String> {
        let keys = map("it", entry)?;
        keys.keys()
            .filter(|key| !KEYS.contains(&key.as_str()))
            .try_for_each(|key| ignore(place, "key", key, &KEYS))?;
        let is_active = keys
            .get("active")
            .map_or(Some(false), Value::as_bool)
            .ok_or("active must be true or false")?;
        Ok(Self {
            name,
            place: place.clone(),
            keys,
            is_active,
        })
    }

    pub(super) fn text(&self, key: &str, default: Option<&str>) -> Result<String, Problem> {
        match self.keys.get(key).unwrap_or(&Value::Null) {
            Value::Null => default.map(str::to_owned).ok_or("is missing"),
            Value::String(text) if text.starts_with("${") => Err("has a variable that is not set"),
            Value::String(text) => Ok(text.clone()),
            _ => Err("must be text; put it in quotes"),
        }
        .map_err(|cause| self.problem(&format!("{key} {cause}")))
    }

    pub(super) fn problem(&self, cause: &str) -> Problem {
        self.place
            .problem(format!("handlers: {}: {cause}", self.name))
    }
}

fn map(name: &str, value: Value) -> Result<Map<String, Value>, String> {
    match value {
        Value::Null => Ok(Map::new()),
        Value::Object(map) => Ok(map),
        _ => Err(format!("{name} must be a map")),
    }
}

fn ignore(place: &Place, kind: &str, word: &str, known: &[&str]) -> Result<(), String> {
    if let Some(meant) = misspelling_of(word, known) {
        return Err(format!("unknown {kind} {word:?}; did you mean {meant}?"));
    }
    tracing::warn!("{place}: the unknown {kind} {word:?} is ignored");
    Ok(())
}
