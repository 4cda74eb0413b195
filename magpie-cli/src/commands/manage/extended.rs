//! Adding to a view what only one command prints.

use serde::Serialize;
use serde_json::{Value, json};

/// The view as a JSON object with one more member.
pub(super) fn extended(view: impl Serialize, name: &str, value: Value) -> Value {
    let mut object = json!(view);
    if let Some(members) = object.as_object_mut() {
        members.insert(name.to_owned(), value);
    }
    object
}
