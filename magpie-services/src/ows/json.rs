//! JSON in requests: the bodies that PyWPS takes, and filters in CQL2.

use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use super::document::Document;
use super::tables::is_local_function;
use crate::json::JsonShape;
use crate::{MAX_NAMES, MAX_NESTING, Refusal};

/// serde refuses a member that is given twice, of which parsers keep different ones.
#[derive(Deserialize)]
struct Body<'a> {
    operation: Option<String>,
    /// One name, or a list of them.
    #[serde(borrow)]
    identifier: Option<&'a RawValue>,
}

pub(super) fn read(bytes: &[u8]) -> Result<Document, Refusal> {
    if bytes.trim_ascii_start().first() != Some(&b'{') {
        return Err(Refusal::unreadable("the JSON is not an object"));
    }
    // serde_json skips the members that we ignore without counting their depth.
    if JsonShape::of(bytes).depth > MAX_NESTING {
        return Err(Refusal::unreadable(format!(
            "the JSON nests deeper than {MAX_NESTING} levels"
        )));
    }
    let body: Body = serde_json::from_slice(bytes).map_err(Refusal::unreadable)?;
    let operation = body
        .operation
        .map_or_else(|| "execute".to_owned(), |text| text.trim().to_owned());
    let mut document = Document {
        operation,
        ..Document::default()
    };
    document.processes.is_standard = body.identifier.is_some();
    let names = match body.identifier.map(RawValue::get) {
        None => Ok(Vec::new()),
        Some(list) if JsonShape::of(list.as_bytes()).values > MAX_NAMES => {
            return Err(Refusal::TooManyNames);
        }
        Some(list) if list.starts_with('[') => serde_json::from_str(list),
        Some(name) => serde_json::from_str::<String>(name).map(|name| vec![name]),
    };
    let names = names.map_err(Refusal::unreadable)?;
    for name in &names {
        document.processes.names.add(name)?;
    }
    Ok(document)
}

/// Whether a filter in CQL2's JSON calls a function that may read another layer.
pub(super) fn filter_may_read_other_layers(filter: &str) -> bool {
    // A member that is given twice would hide the first from us, and not from every parser.
    let Ok(value) = serde_json::from_str::<Value>(filter) else {
        return true;
    };
    let as_read = JsonShape::of(value.to_string().as_bytes());
    as_read.values != JsonShape::of(filter.as_bytes()).values || has_unknown_call(&value)
}

fn has_unknown_call(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.iter().any(has_unknown_call),
        Value::Object(members) => members.iter().any(|(key, member)| match key.as_str() {
            "op" => !member.as_str().is_some_and(is_local_operator),
            "function" => true,
            _ => has_unknown_call(member),
        }),
        _ => false,
    }
}

fn is_local_operator(name: &str) -> bool {
    // The spatial, temporal and array comparisons of CQL2 have these prefixes.
    let is_comparison = ["s_", "t_", "a_"].iter().any(|it| name.starts_with(it));
    is_comparison || !name.contains(char::is_alphabetic) || is_local_function(name)
}
