//! A permission as a caller writes it.
//!
//! Unlike in a site file, each word is all lower case or all upper case.

use std::str::FromStr;

use actix_http::StatusCode;
use magpie_core::{Permission, PermissionError, PermissionSet};
use serde_json::Value;

use crate::http::{ApiError, ApiResult, Fields};
use crate::routing::{Call, Input};

pub(super) const FROM: Input = Input::text(
    "from",
    "When it starts to count: a date in UTC, or a time of RFC 3339.",
);
pub(super) const UNTIL: Input = Input::text(
    "until",
    "When it ends. A date includes the whole of its day.",
);
pub(super) const PERMISSION: &[Input] = &[
    Input::of(
        "permission",
        "permission",
        "`name[-access][-scope]`, or an object with `name`, `access` and `scope`.",
    ),
    Input::text(
        "permission_name",
        "The same as text, if `permission` is missing.",
    ),
    FROM,
    UNTIL,
];

/// The permission in the path, else the one in the body.
pub(super) fn requested(call: &Call) -> ApiResult<PermissionSet> {
    if let Some(text) = call.parameter("permission_name") {
        return read(call, "permission_name", &text.into());
    }
    let fields = call.fields()?;
    match given(&fields, "permission").or(given(&fields, "permission_name")) {
        Some(value @ (Value::String(_) | Value::Object(_))) => read(call, "permission", value),
        _ => Err(fields.error(
            "permission_name",
            StatusCode::BAD_REQUEST,
            "The permission is missing, or is neither text nor an object",
        )),
    }
}

/// Reads text or an object, which must name a permission that some service type has.
pub(super) fn read(call: &Call, field: &'static str, value: &Value) -> ApiResult<PermissionSet> {
    let set = if value.is_object() {
        read_object(field, value)?
    } else {
        word(field, value)?
    };
    if !call.site().types().knows(set.name) {
        let detail = format!("No service type has a permission \"{}\"", set.name);
        return Err(malformed(field, value, detail));
    }
    Ok(set)
}

fn read_object(field: &'static str, object: &Value) -> ApiResult<PermissionSet> {
    let member = |key| object.get(key).filter(|member| !member.is_null());
    let name: Permission = word(field, member("name").unwrap_or(&Value::Null))?;
    let mut set = PermissionSet::from(name);
    if let Some(access) = member("access") {
        set.access = word("permission.access", access)?;
    }
    if let Some(scope) = member("scope") {
        set.scope = word("permission.scope", scope)?;
    }
    Ok(set)
}

fn word<T: FromStr<Err = PermissionError>>(field: &'static str, value: &Value) -> ApiResult<T> {
    let has_one_case = |word: &str| word == word.to_lowercase() || word == word.to_uppercase();
    match value.as_str() {
        Some(text) if text.split('-').all(has_one_case) => text
            .parse()
            .map_err(|error: PermissionError| malformed(field, value, error)),
        _ => Err(malformed(
            field,
            value,
            "a permission is text, in lower or in upper case",
        )),
    }
}

fn malformed(field: &'static str, value: &Value, detail: impl ToString) -> ApiError {
    ApiError::new(StatusCode::UNPROCESSABLE_ENTITY, detail).about(field, value.clone())
}

/// The field, unless it is null, empty text or an empty object.
pub(super) fn given<'a>(fields: &'a Fields, name: &str) -> Option<&'a Value> {
    fields
        .given(name)
        .filter(|value| value.as_object().is_none_or(|members| !members.is_empty()))
}
