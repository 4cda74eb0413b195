//! The parts of a type's configuration that are on or off.

use serde_json::Value;

use crate::{Configuration, ConfigurationError};

/// Reads a configuration that has only switches, each on unless it says otherwise, and fills them in.
pub(crate) fn read_switches<const N: usize>(
    configuration: &mut Configuration,
    names: [&str; N],
) -> Result<[bool; N], ConfigurationError> {
    if let Some(key) = configuration
        .keys()
        .find(|key| !names.contains(&key.as_str()))
    {
        let known = crate::draft::one_of(&names);
        return Err(ConfigurationError::new(format!(
            "unknown key {key:?}; expected {known}"
        )));
    }
    let mut switches = [true; N];
    for (name, is_on) in names.into_iter().zip(&mut switches) {
        if let Some(value) = configuration.get(name) {
            let invalid = || ConfigurationError::new(format!("{name} must be true or false"));
            *is_on = as_switch(value).ok_or_else(invalid)?;
        }
        configuration.insert(name.to_owned(), Value::Bool(*is_on));
    }
    Ok(switches)
}

/// `true` or `false`, which a variable in a site file gives as text.
pub(crate) fn as_switch(value: &Value) -> Option<bool> {
    match value {
        Value::Bool(is_on) => Some(*is_on),
        Value::String(word) => word.to_ascii_lowercase().parse().ok(),
        _ => None,
    }
}
