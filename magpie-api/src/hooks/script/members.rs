//! A few members of a JSON object, however large the others are.

use std::collections::BTreeMap;
use std::fmt;

use magpie_services::program::JsonShape;
use serde::Deserializer as _;
use serde::de::{MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::hooks::HookError;

// Both are well within the engine's own limits, whose errors a script cannot catch.
const MOST_BYTES: usize = 4 << 20;
const MOST_VALUES: usize = 50_000;

/// The JSON of an object with only the members of those names.
pub(super) fn pick(json: &[u8], names: &[String]) -> Result<String, HookError> {
    let mut reader = serde_json::Deserializer::from_slice(json);
    let members = reader.deserialize_map(Picker { names })?;
    reader.end()?;
    let object = serde_json::to_string(&members)?;
    if object.len() > MOST_BYTES || JsonShape::of(object.as_bytes()).values > MOST_VALUES {
        let cause =
            format!("the members have more than {MOST_BYTES} bytes or {MOST_VALUES} values");
        return Err(cause.into());
    }
    Ok(object)
}

struct Picker<'a> {
    names: &'a [String],
}

impl<'de> Visitor<'de> for Picker<'_> {
    type Value = BTreeMap<String, &'de RawValue>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a JSON object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Self::Value, A::Error> {
        let mut members = BTreeMap::new();
        while let Some((name, value)) = object.next_entry::<String, &RawValue>()? {
            if self.names.contains(&name) {
                members.insert(name, value);
            }
        }
        Ok(members)
    }
}
