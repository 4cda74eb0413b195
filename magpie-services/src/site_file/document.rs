//! The top level of one site file: which sections it has, and their entries.

use std::collections::BTreeMap;

use serde_json::{Map, Value};

use super::lists::{LIST_SECTIONS, Lists, naming_gaps};
use super::problem::{Place, Problem};
use super::secrets::UnsetSecrets;
use super::yaml::{
    BATCH_SIZE, Batches, Lookup, decode, expand_all, expand_map, has_variables, outline, parse,
};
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

/// The sections of one file that have yet to be read.
pub(super) struct Document {
    file: Place,
    sections: Map<String, Value>,
    /// The entries of the [`LIST_SECTIONS`], which are empty in `sections`.
    lists: Lists,
    unset_secrets: UnsetSecrets,
}

impl Document {
    pub(super) fn read(name: &str, bytes: &[u8], variable: Lookup<'_>) -> Result<Self, Problem> {
        let text = decode(bytes).map_err(|cause| Place::file(name).problem(cause))?;
        let file = Place::outlined_file(name, outline(&text));
        match Self::read_in_batches(&file, &text, variable) {
            Some(document) => Ok(document),
            None => Self::read_whole(&file, &text, variable).map_err(|cause| file.fault(cause)),
        }
    }

    /// `None` if the file has no long list, or if it must be read whole to tell what is wrong.
    fn read_in_batches(file: &Place, text: &str, variable: Lookup<'_>) -> Option<Self> {
        let batches = Batches::of(text, &LIST_SECTIONS, BATCH_SIZE);
        let frame = batches.frame()?;
        let variable = has_variables(&frame).then_some(variable);
        let mut document = Self::new(file, frame).ok()?;
        for section in LIST_SECTIONS {
            batches.for_each_entry(section, document.take_entries(section), |entry| {
                document.add_entry(section, entry, variable).ok()
            })?;
        }
        document.finish(variable).ok()
    }

    fn read_whole(file: &Place, text: &str, variable: Lookup<'_>) -> Result<Self, String> {
        let value = parse(text)?;
        let variable = has_variables(&value).then_some(variable);
        let mut document = Self::new(file, value)?;
        document.add_entries(variable)?;
        document.finish(variable)
    }

    fn new(file: &Place, value: Value) -> Result<Self, String> {
        match value {
            Value::Object(sections) => Ok(Self {
                file: file.clone(),
                sections,
                lists: Lists::default(),
                unset_secrets: UnsetSecrets::default(),
            }),
            Value::Null => Err("the file is empty".to_owned()),
            _ => Err("expected a map of sections, such as providers and permissions".to_owned()),
        }
    }

    /// Empties a section, if it is a list.
    fn take_entries(&mut self, section: &str) -> Vec<Value> {
        let entries = self.sections.get_mut(section).and_then(Value::as_array_mut);
        entries.map(std::mem::take).unwrap_or_default()
    }

    fn add_entries(&mut self, variable: Option<Lookup<'_>>) -> Result<(), String> {
        for section in LIST_SECTIONS {
            for entry in self.take_entries(section) {
                self.add_entry(section, entry, variable)?;
            }
        }
        Ok(())
    }

    fn add_entry(
        &mut self,
        section: &'static str,
        mut entry: Value,
        variable: Option<Lookup<'_>>,
    ) -> Result<(), String> {
        let mut gaps = Vec::new();
        if let Some(variable) = variable {
            gaps = naming_gaps(&entry, variable);
            expand_all(&mut entry, variable)?;
        }
        self.unset_secrets.note(&entry);
        self.lists.add(&self.file, section, entry, &gaps);
        Ok(())
    }

    /// Replaces the variables in all that is not yet among the lists.
    fn finish(mut self, variable: Option<Lookup<'_>>) -> Result<Self, String> {
        if let Some(variable) = variable {
            expand_map(&mut self.sections, variable)?;
            // A variable may have given a section its name.
            self.add_entries(None)?;
        }
        for entry in self.sections.values().flat_map(entries_of) {
            self.unset_secrets.note(entry);
        }
        Ok(self)
    }

    /// The entries of the [`LIST_SECTIONS`], unless one of them is bad.
    pub(super) fn take_lists(&mut self) -> Result<Lists, Problem> {
        for section in LIST_SECTIONS {
            // All that can be left of the section is a value that is no list.
            self.take_list(section, |_, _| Ok(()))?;
            self.lists.check(section)?;
        }
        Ok(std::mem::take(&mut self.lists))
    }

    /// Refuses a misspelt section, whose rules would be lost, and warns of any other unknown one.
    pub(super) fn check_section_names(&self, warnings: &mut Vec<Problem>) -> Result<(), Problem> {
        for name in self.sections.keys() {
            if let Some(meant) = misspelling_of(name, &SECTION_NAMES) {
                let cause = format!("unknown section {name:?}; did you mean {meant}?");
                return Err(self.file.fault(cause));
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
        Err(self.file.fault(format!("it has no {section} section")))
    }

    /// A warning for each kind of character that was pasted in place of YAML's own.
    pub(super) fn slips(&self) -> Vec<Problem> {
        self.file.slips()
    }

    /// A warning for each variable that stands for a secret, and that was not replaced.
    pub(super) fn unset_secrets(&self) -> Vec<Problem> {
        self.unset_secrets.warnings(&self.file)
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
                return Err(self.file.fault(format!("{section} must be a map by name")));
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
            _ => return Err(self.file.fault(format!("{section} must be a list"))),
        };
        let mut entries = Vec::new();
        for (index, value) in values.into_iter().enumerate() {
            let place = self.file.entry(section, index);
            entries.push(read(value, &place).map_err(|cause| place.problem(cause))?);
        }
        Ok(entries)
    }
}

fn entries_of(section: &Value) -> Vec<&Value> {
    match section {
        Value::Array(list) => list.iter().collect(),
        Value::Object(map) => map.values().collect(),
        _ => Vec::new(),
    }
}
