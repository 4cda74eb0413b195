//! Personal tokens.

use magpie_store::NewToken;
use serde_json::Value;

use super::reader::Reader;
use crate::http::{ApiResult, Fields};
use crate::operations::Context;

pub(crate) fn new_token(context: Context<'_>, fields: &Fields) -> ApiResult<NewToken> {
    // A caller with a token is refused as such, even if a field is malformed.
    context.refuse_tokens()?;
    let reader = Reader::unprocessable(fields);
    let mut token = NewToken::default();
    token.name = reader.text("name")?.to_owned();
    token.expires_in = match fields.given("expires_in") {
        Some(Value::String(_)) => Some(reader.parsed("expires_in")?),
        Some(_) => reader.typed("expires_in")?,
        None => None,
    };
    token.services = names(fields, "services")?;
    token.permissions = names(fields, "permissions")?;
    Ok(token)
}

/// A JSON list or, as a form gives one, words separated by commas.
fn names(fields: &Fields, field: &'static str) -> ApiResult<Option<Vec<String>>> {
    match fields.get(field).and_then(Value::as_str).map(str::trim) {
        Some("") => Ok(None),
        Some(words) => Ok(Some(
            words
                .split(',')
                .map(|word| word.trim().to_owned())
                .collect(),
        )),
        None => Reader::unprocessable(fields).typed(field),
    }
}
