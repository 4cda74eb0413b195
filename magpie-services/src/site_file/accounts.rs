//! The `users` and `groups` sections.

use std::collections::BTreeMap;

use magpie_core::{Period, Secret};
use serde_json::Value;

use super::fields::Fields;
use super::problem::Place;
use super::terms::{self, Officer};

/// A user to create if they are missing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UserEntry {
    /// Where it is defined.
    pub place: Place,
    /// Their name.
    pub name: String,
    /// Without one they cannot sign in with a password.
    pub password: Option<Secret>,
    /// Their address.
    pub email: Option<String>,
    /// A group to join, unless it has terms to accept.
    pub group: Option<String>,
    /// Groups to join, with any terms taken as accepted.
    pub groups: Vec<String>,
    /// The dates of those memberships that have any.
    pub periods: BTreeMap<String, Period>,
    /// Whether the account starts disabled.
    pub disabled: bool,
}

impl UserEntry {
    pub(super) fn read(entry: Value, place: &Place) -> Result<Self, String> {
        let mut fields = Fields::new(
            entry,
            &[
                "username", "password", "email", "group", "groups", "disabled",
            ],
        )?;
        let mut groups = Vec::new();
        let mut periods = BTreeMap::new();
        for entry in fields.list("groups")? {
            let (name, period) =
                read_membership(entry).map_err(|cause| format!("groups: {cause}"))?;
            if !period.is_always() {
                periods.insert(name.clone(), period);
            }
            groups.push(name);
        }
        Ok(Self {
            place: place.clone(),
            name: fields.required("username")?,
            password: fields.text("password")?.map(Secret::new),
            email: fields.text("email")?,
            group: fields.text("group")?,
            groups,
            periods,
            disabled: fields.flag("disabled")?.unwrap_or(false),
        })
    }
}

/// Reads a group's name, or a map of `name`, `from` and `until`.
fn read_membership(entry: Value) -> Result<(String, Period), String> {
    let entry = match entry {
        Value::Object(_) => entry,
        name => serde_json::json!({"name": name}),
    };
    let mut fields = Fields::new(entry, &["name", "from", "until"])?;
    Ok((fields.required("name")?, terms::period(&mut fields)?))
}

/// A group to create if it is missing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GroupEntry {
    /// Where it is defined.
    pub place: Place,
    /// Its name.
    pub name: String,
    /// What it is for.
    pub description: Option<String>,
    /// Whether users may join by themselves.
    pub discoverable: bool,
    /// What a user must accept to join.
    pub terms: Option<String>,
    pub(super) managers: Vec<Officer>,
}

impl GroupEntry {
    pub(super) fn read(entry: Value, place: &Place) -> Result<Self, String> {
        let mut fields = Fields::new(
            entry,
            &["name", "description", "discoverable", "terms", "managers"],
        )?;
        Ok(Self {
            place: place.clone(),
            name: fields.required("name")?,
            description: fields.text("description")?,
            discoverable: fields.flag("discoverable")?.unwrap_or(false),
            terms: fields.text("terms")?,
            managers: terms::officers(&mut fields, "managers")?,
        })
    }
}
