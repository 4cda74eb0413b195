//! Keys that entries of several sections have: dates, stewards and managers.

use magpie_core::Period;
use serde_json::Value;

use super::fields::Fields;
use crate::dates::read_period;

/// A steward or a manager, by name.
#[derive(Clone, Debug)]
pub(super) enum Officer {
    User(String),
    Group(String),
}

/// Reads a list like `[{user: ada}, {group: lab}]`.
pub(super) fn officers(fields: &mut Fields, key: &str) -> Result<Vec<Officer>, String> {
    let read = |entry: Value| {
        let mut fields = Fields::new(entry, &["user", "group"]).ok()?;
        match (fields.text("user").ok()?, fields.text("group").ok()?) {
            (Some(name), None) => Some(Officer::User(name)),
            (None, Some(name)) => Some(Officer::Group(name)),
            _ => None,
        }
    };
    let officers: Option<_> = fields.list(key)?.into_iter().map(read).collect();
    officers.ok_or_else(|| format!("each of {key} must be like {{user: NAME}} or {{group: NAME}}"))
}

/// Reads `from` and `until`.
pub(super) fn period(fields: &mut Fields) -> Result<Period, String> {
    // Without its date a grant would count for longer than was meant.
    if let Some(key) = ["from", "until"]
        .into_iter()
        .find(|key| fields.is_null(key))
    {
        return Err(format!("{key} is empty"));
    }
    let from = fields.text("from")?;
    let until = fields.text("until")?;
    read_period(from.as_deref(), until.as_deref()).map_err(|error| error.to_string())
}
