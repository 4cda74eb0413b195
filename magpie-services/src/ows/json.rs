//! The JSON bodies that PyWPS takes.

use serde::Deserialize;
use serde_json::value::RawValue;

use super::document::Document;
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
        document.processes.names.add(name, false)?;
    }
    Ok(document)
}
