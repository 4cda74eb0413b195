//! Reading one entry of a site file, with messages that never quote a value: it might be a
//! password.

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::draft::one_of;

/// The methods that a hook or a webhook may name.
pub(super) const METHODS: [&str; 6] = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"];

/// The keys of an entry that have yet to be read.
pub(super) struct Fields(Map<String, Value>);

impl Fields {
    /// Refuses any key but the `known` ones: a misspelt key must not silently drop its rule.
    pub(super) fn new(entry: Value, known: &[&str]) -> Result<Self, String> {
        let Value::Object(map) = entry else {
            return Err("expected a map".to_owned());
        };
        match map.keys().find(|key| !known.contains(&key.as_str())) {
            Some(key) => Err(format!("unknown key {key:?}; expected {}", one_of(known))),
            None => Ok(Self(map)),
        }
    }

    /// Removes and returns the value of a key. Null counts as absent.
    pub(super) fn take(&mut self, key: &str) -> Option<Value> {
        self.0.swap_remove(key).filter(|value| !value.is_null())
    }

    pub(super) fn is_null(&self, key: &str) -> bool {
        self.0.get(key).is_some_and(Value::is_null)
    }

    pub(super) fn text(&mut self, key: &str) -> Result<Option<String>, String> {
        let Some(value) = self.take(key) else {
            return Ok(None);
        };
        as_text(value)
            .map(Some)
            .ok_or_else(|| format!("{key} must be text"))
    }

    pub(super) fn required(&mut self, key: &str) -> Result<String, String> {
        self.text(key)?
            .filter(|text| !text.is_empty())
            .ok_or_else(|| format!("{key} is missing"))
    }

    pub(super) fn flag(&mut self, key: &str) -> Result<Option<bool>, String> {
        match self.take(key) {
            None => Ok(None),
            Some(Value::Bool(flag)) => Ok(Some(flag)),
            Some(_) => Err(format!("{key} must be true or false")),
        }
    }

    pub(super) fn list(&mut self, key: &str) -> Result<Vec<Value>, String> {
        match self.take(key) {
            None => Ok(Vec::new()),
            Some(Value::Array(items)) => Ok(items),
            Some(_) => Err(format!("{key} must be a list")),
        }
    }

    pub(super) fn texts(&mut self, key: &str) -> Result<Vec<String>, String> {
        self.list(key)?
            .into_iter()
            .map(|item| as_text(item).ok_or_else(|| format!("{key} must be a list of text")))
            .collect()
    }

    /// Only for values that hold no secret, since serde's messages quote them.
    pub(super) fn typed<T: DeserializeOwned>(&mut self, key: &str) -> Result<Option<T>, String> {
        self.take(key)
            .map(|value| serde_json::from_value(value).map_err(|error| format!("{key}: {error}")))
            .transpose()
    }

    /// A map of numbers, switches and lists. The first two may be text, which is all that a variable
    /// can give.
    pub(super) fn options<T: DeserializeOwned>(&mut self, key: &str) -> Result<Option<T>, String> {
        if let Some(Value::Object(options)) = self.0.get_mut(key) {
            for option in options.values_mut() {
                if let Some(meant) = option.as_str().and_then(number_or_switch) {
                    *option = meant;
                }
            }
        }
        self.typed(key)
    }
}

fn number_or_switch(text: &str) -> Option<Value> {
    match text.trim().to_lowercase().as_str() {
        "true" | "yes" | "on" => Some(true.into()),
        "false" | "no" | "off" => Some(false.into()),
        other => other.parse::<u64>().ok().map(Value::from),
    }
}

pub(super) fn has_http_scheme(url: &str) -> bool {
    url.starts_with("http://") || url.starts_with("https://")
}

/// A whole number counts as text. A fraction does not, since `1.10` would come back as `1.1`.
fn as_text(value: Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text),
        Value::Number(number) if !number.is_f64() => Some(number.to_string()),
        _ => None,
    }
}
