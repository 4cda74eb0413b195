//! The `users` and `groups` sections.

use magpie_core::Secret;
use serde_json::Value;

use super::fields::Fields;
use super::problem::Place;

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
        Ok(Self {
            place: place.clone(),
            name: fields.required("username")?,
            password: fields.text("password")?.map(Secret::new),
            email: fields.text("email")?,
            group: fields.text("group")?,
            groups: fields.texts("groups")?,
            disabled: fields.flag("disabled")?.unwrap_or(false),
        })
    }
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
}

impl GroupEntry {
    pub(super) fn read(entry: Value, place: &Place) -> Result<Self, String> {
        let mut fields = Fields::new(entry, &["name", "description", "discoverable", "terms"])?;
        Ok(Self {
            place: place.clone(),
            name: fields.required("name")?,
            description: fields.text("description")?,
            discoverable: fields.flag("discoverable")?.unwrap_or(false),
            terms: fields.text("terms")?,
        })
    }
}
