//! YAML as site files have it.

mod batches;
mod cuts;
mod outline;
mod parser;
mod scanner;
mod size;
mod slips;
mod variables;
mod writer;

use std::borrow::Cow;

use serde_json::Value;

pub(super) use self::batches::{BATCH_SIZE, Batches};
pub(super) use self::outline::Outline;
pub(super) use self::parser::parse;
pub(super) use self::scanner::outline;
pub use self::size::MAX_SIZE;
pub(super) use self::variables::{Gap, Lookup, expand_all, expand_map, gaps_in};
pub(super) use self::writer::write_sections;
pub use self::writer::write_yaml_line;
use crate::text::decode_text;

/// Reads a YAML or JSON document, in UTF-8 or UTF-16, and replaces `$NAME` and `${NAME}` in every
/// string of it by what `variable` gives. A key that is given twice is an error. The error is a
/// sentence that names the place.
///
/// ```
/// let variable = |name: &str| (name == "HOST").then(|| "example.org".to_owned());
/// let value = magpie_services::program::read_yaml(b"url: http://${HOST}/$OTHER", &variable);
/// assert_eq!(value, Ok(serde_json::json!({"url": "http://example.org/$OTHER"})));
/// ```
pub fn read_yaml(bytes: &[u8], variable: &dyn Fn(&str) -> Option<String>) -> Result<Value, String> {
    let text = decode(bytes)?;
    let mut value = parse(&text).map_err(|cause| outline(&text).explain(cause))?;
    if has_variables(&value) {
        expand_all(&mut value, variable)?;
    }
    Ok(value)
}

/// The text of a file that is within the limit on its size.
pub(super) fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, String> {
    if bytes.len() > MAX_SIZE {
        return Err(size::too_large());
    }
    decode_text(bytes).map_err(|error| error.to_string())
}

/// Whether a document wants its variables replaced.
pub(super) fn has_variables(document: &Value) -> bool {
    document.get("variables") != Some(&Value::Bool(false))
}
