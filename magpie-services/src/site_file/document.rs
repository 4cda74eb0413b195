//! The top level of one site file: which sections it has, and their entries.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use serde_json::{Map, Value};

use super::problem::{Place, Problem};
use super::yaml::{Gap, expand_all, gaps_in, has_variables, read_as_written};
use crate::text::misspelling_of;

const SECTION_NAMES: [&str; 8] = [
    "providers",
    "identity_providers",
    "resources",
    "permissions",
    "users",
    "groups",
    "webhooks",
    "variables",
];

/// The keys of an entry whose values are secrets.
const SECRET_KEYS: [&str; 3] = ["password", "secret", "client_secret"];

/// The keys that say who gets what, and where. Their variables must give some text.
const NAMING_KEYS: [&str; 8] = [
    "service",
    "resource",
    "user",
    "username",
    "group",
    "groups",
    "permission",
    "action",
];

/// The sections of one file that have yet to be read.
pub(super) struct Document {
    file: Place,
    sections: Map<String, Value>,
    /// The variables that gave no text, for each entry that has some.
    gaps: HashMap<Place, Vec<Gap>>,
}

impl Document {
    pub(super) fn read(
        name: &str,
        bytes: &[u8],
        variable: &dyn Fn(&str) -> Option<String>,
    ) -> Result<Self, Problem> {
        let file = Place::file(name);
        let mut value = read_as_written(bytes).map_err(|cause| file.problem(cause))?;
        let mut gaps = HashMap::new();
        if has_variables(&value) {
            gaps = gaps_by_entry(&file, &value, variable);
            expand_all(&mut value, variable).map_err(|cause| file.problem(cause))?;
        }
        match value {
            Value::Object(sections) => Ok(Self {
                file,
                sections,
                gaps,
            }),
            Value::Null => Err(file.problem("the file is empty")),
            _ => Err(file.problem("expected a map of sections, such as providers and permissions")),
        }
    }

    /// The variables that gave no text to the names of an entry.
    pub(super) fn take_gaps(&mut self, entry: &Place) -> Vec<Gap> {
        self.gaps.remove(entry).unwrap_or_default()
    }

    /// Refuses a misspelt section, whose rules would be lost, and warns of any other unknown one.
    pub(super) fn check_section_names(&self, warnings: &mut Vec<Problem>) -> Result<(), Problem> {
        for name in self.sections.keys() {
            if let Some(meant) = misspelling_of(name, &SECTION_NAMES) {
                let cause = format!("unknown section {name:?}; did you mean {meant}?");
                return Err(self.file.problem(cause));
            }
            // An `x-` section holds anchors, or belongs to another program that shares the file.
            if !SECTION_NAMES.contains(&name.as_str()) && !name.starts_with("x-") {
                let cause = format!("the unknown section {name:?} is ignored");
                warnings.push(self.file.problem(cause));
            }
        }
        Ok(())
    }

    /// Checks that the file has `section`, or one of those that are read along with it.
    pub(super) fn require(&self, section: &str, companions: &[&str]) -> Result<(), Problem> {
        let has = |name: &str| self.sections.contains_key(name);
        if has(section) || companions.iter().copied().any(has) {
            return Ok(());
        }
        Err(self.file.problem(format!("it has no {section} section")))
    }

    /// A warning for each variable that stands for a secret, and that was not replaced.
    pub(super) fn unset_secrets(&self) -> Vec<Problem> {
        let mut names = BTreeSet::new();
        for entry in self.sections.values().flat_map(entries_of) {
            for key in SECRET_KEYS {
                let secret = entry.get(key).and_then(Value::as_str);
                names.extend(secret.and_then(variable_name));
            }
        }
        let warning = |name| {
            let cause = format!("{name} is not set, so its own name serves as a secret");
            self.file.problem(cause)
        };
        names.into_iter().map(warning).collect()
    }

    /// Reads a section that maps names to entries.
    pub(super) fn take_map<T>(
        &mut self,
        section: &'static str,
        read: impl Fn(&str, Value, &Place) -> Result<T, String>,
    ) -> Result<BTreeMap<String, T>, Problem> {
        let values = match self.sections.swap_remove(section).unwrap_or_default() {
            Value::Null => Map::new(),
            Value::Object(values) => values,
            _ => {
                return Err(self
                    .file
                    .problem(format!("{section} must be a map by name")));
            }
        };
        let mut entries = BTreeMap::new();
        for (index, (name, value)) in values.into_iter().enumerate() {
            let place = self.file.entry(section, index);
            let entry = read(&name, value, &place)
                .map_err(|cause| place.problem(format!("{name:?}: {cause}")))?;
            entries.insert(name, entry);
        }
        Ok(entries)
    }

    /// Reads a section that lists its entries.
    pub(super) fn take_list<T>(
        &mut self,
        section: &'static str,
        read: impl Fn(Value, &Place) -> Result<T, String>,
    ) -> Result<Vec<T>, Problem> {
        let values = match self.sections.swap_remove(section).unwrap_or_default() {
            Value::Null => Vec::new(),
            Value::Array(values) => values,
            _ => return Err(self.file.problem(format!("{section} must be a list"))),
        };
        let mut entries = Vec::new();
        for (index, value) in values.into_iter().enumerate() {
            let place = self.file.entry(section, index);
            entries.push(read(value, &place).map_err(|cause| place.problem(cause))?);
        }
        Ok(entries)
    }
}

fn gaps_by_entry(
    file: &Place,
    document: &Value,
    variable: &dyn Fn(&str) -> Option<String>,
) -> HashMap<Place, Vec<Gap>> {
    let mut found = HashMap::new();
    for section in ["permissions", "users"] {
        let entries = document.get(section).map(entries_of).unwrap_or_default();
        for (index, entry) in entries.into_iter().enumerate() {
            let values = NAMING_KEYS.iter().filter_map(|key| entry.get(key));
            let gaps: Vec<_> = values.flat_map(|value| gaps_in(value, variable)).collect();
            if !gaps.is_empty() {
                found.insert(file.entry(section, index), gaps);
            }
        }
    }
    found
}

fn entries_of(section: &Value) -> Vec<&Value> {
    match section {
        Value::Array(list) => list.iter().collect(),
        Value::Object(map) => map.values().collect(),
        _ => Vec::new(),
    }
}

/// `NAME`, if the whole text is `${NAME}`.
fn variable_name(text: &str) -> Option<&str> {
    let name = text.strip_prefix("${")?.strip_suffix('}')?;
    let is_name = name
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    is_name.then_some(name)
}
