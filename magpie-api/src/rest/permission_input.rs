//! A permission as a caller writes it. Unlike in a site file, each word is all lower case or all upper case.

use std::str::FromStr;

use actix_http::StatusCode;
use magpie_core::{Permission, PermissionError, PermissionSet};
use serde_json::Value;

use crate::http::{ApiError, ApiResult, Fields};
use crate::routing::{Call, Input};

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
];

fn word<T: FromStr<Err = PermissionError>>(name: &'static str, value: &Value) -> ApiResult<T> {
    let failed = |cause: &dyn ToString| {
        ApiError::new(StatusCode::UNPROCESSABLE_ENTITY, cause.to_string())
            .about(name, value.clone())
    };
    let is_even = |word: &str| word == word.to_lowercase() || word == word.to_uppercase();
    let text = value.as_str().filter(|text| text.split('-').all(is_even));
    text.ok_or_else(|| failed(&"a permission is text, in lower or in upper case"))?
        .parse()
        .map_err(|error| failed(&error))
}

pub(super) fn read(call: &Call, field: &'static str, value: &Value) -> ApiResult<PermissionSet> {
    let set = if value.is_object() {
        let part = |key| value.get(key).filter(|part| !part.is_null());
        let mut set = PermissionSet::from(word::<Permission>(
            field,
            part("name").unwrap_or(&Value::Null),
        )?);
        set.access = part("access").map_or(Ok(set.access), |it| word("permission.access", it))?;
        set.scope = part("scope").map_or(Ok(set.scope), |it| word("permission.scope", it))?;
        set
    } else {
        word(field, value)?
    };
    let unknown = || {
        ApiError::new(
            StatusCode::UNPROCESSABLE_ENTITY,
            format!("No service type has a permission \"{}\"", set.name),
        )
        .about(field, value.clone())
    };
    call.site()
        .types()
        .knows(set.name)
        .then_some(set)
        .ok_or_else(unknown)
}

/// The permission in the path, else the one in the body.
pub(super) fn requested(call: &Call) -> ApiResult<PermissionSet> {
    if let Some(text) = call.parameter("permission_name") {
        return read(call, "permission_name", &text.into());
    }
    let fields = call.fields()?;
    let value = given(&fields, "permission")
        .or(given(&fields, "permission_name"))
        .filter(|it| it.is_string() || it.is_object());
    read(
        call,
        "permission",
        value.ok_or_else(|| {
            fields.error(
                "permission_name",
                StatusCode::BAD_REQUEST,
                "The permission is missing, or is neither text nor an object",
            )
        })?,
    )
}

pub(super) fn given<'a>(fields: &'a Fields, name: &str) -> Option<&'a Value> {
    fields
        .given(name)
        .filter(|value| value.as_object().is_none_or(|members| !members.is_empty()))
}
