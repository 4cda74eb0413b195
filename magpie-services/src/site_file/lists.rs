//! The sections that can be long. Each entry takes its own type as soon as it is parsed, since a
//! [`Value`] is several times as large.

use std::collections::HashMap;

use serde_json::Value;

use super::accounts::{GroupEntry, UserEntry};
use super::permissions::{PermissionEntry, ResourceEntry};
use super::problem::{Place, Problem};
use super::yaml::{Gap, Lookup, gaps_in};

pub(super) const LIST_SECTIONS: [&str; 4] = [USERS, GROUPS, RESOURCES, PERMISSIONS];
const USERS: &str = "users";
const GROUPS: &str = "groups";
const RESOURCES: &str = "resources";
const PERMISSIONS: &str = "permissions";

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

/// The entries of one file's [`LIST_SECTIONS`].
#[derive(Default)]
pub(super) struct Lists {
    pub(super) users: Vec<UserEntry>,
    pub(super) groups: Vec<GroupEntry>,
    pub(super) resources: Vec<ResourceEntry>,
    pub(super) permissions: Vec<PermissionEntry>,
    pub(super) warnings: Vec<Problem>,
    /// The first bad entry of each section. It is an error only if the file is read for that section.
    problems: HashMap<&'static str, Problem>,
}

impl Lists {
    /// Reads the next entry of a section. `gaps` are its [`naming_gaps`].
    pub(super) fn add(&mut self, file: &Place, section: &'static str, entry: Value, gaps: &[Gap]) {
        if self.problems.contains_key(section) {
            return;
        }
        let index = match section {
            USERS => self.users.len(),
            GROUPS => self.groups.len(),
            RESOURCES => self.resources.len(),
            _ => self.permissions.len(),
        };
        let place = file.entry(section, index);
        if let Err(cause) = self.read(&place, section, entry, gaps) {
            self.problems.insert(section, place.problem(cause));
        }
    }

    /// Fails if the section has a bad entry.
    pub(super) fn check(&self, section: &str) -> Result<(), Problem> {
        self.problems.get(section).cloned().map_or(Ok(()), Err)
    }

    fn read(
        &mut self,
        place: &Place,
        section: &str,
        entry: Value,
        gaps: &[Gap],
    ) -> Result<(), String> {
        match section {
            USERS => {
                self.users.push(UserEntry::read(entry, place)?);
                self.warnings
                    .extend(gaps.iter().map(|gap| place.problem(gap)));
            }
            GROUPS => self.groups.push(GroupEntry::read(entry, place)?),
            RESOURCES => self.resources.push(ResourceEntry::read(entry, place)?),
            _ => {
                let mut permission = PermissionEntry::read(entry, place);
                for gap in gaps {
                    permission.note_gap(gap);
                }
                self.permissions.push(permission);
            }
        }
        Ok(())
    }
}

/// The variables that give no text to the names of an entry, which has yet to be expanded.
pub(super) fn naming_gaps(entry: &Value, variable: Lookup<'_>) -> Vec<Gap> {
    let values = NAMING_KEYS.iter().filter_map(|key| entry.get(key));
    values.flat_map(|value| gaps_in(value, variable)).collect()
}
