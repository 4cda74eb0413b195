//! YAML as site files have it.

mod parser;
mod variables;
mod writer;

use serde_json::Value;

pub use self::parser::MAX_SIZE;
pub(super) use self::variables::{Gap, expand_all, gaps_in};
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
    let mut value = read_as_written(bytes)?;
    if has_variables(&value) {
        expand_all(&mut value, variable)?;
    }
    Ok(value)
}

/// Reads a document, and leaves its variables in place.
pub(super) fn read_as_written(bytes: &[u8]) -> Result<Value, String> {
    if bytes.len() > MAX_SIZE {
        return Err(parser::too_large());
    }
    let text = decode_text(bytes).map_err(|error| error.to_string())?;
    parser::parse(&text)
}

/// Whether a document wants its variables replaced.
pub(super) fn has_variables(document: &Value) -> bool {
    document.get("variables") != Some(&Value::Bool(false))
}
