//! Dates, stewards and managers, and requests for access.

use magpie_core::{Holder, Period, Permission, Policy};
use magpie_services::program::read_period;
use magpie_store::program::access_requests::Wish;
use serde_json::Value;

use super::queries::user_named;
use super::reader::Reader;
use crate::http::{ApiResult, Fields};
use crate::operations::access_requests::{Approval, wish_for_address};
use crate::operations::{Context, groups};

/// The most characters of a reason, an answer, a path or an address.
const LONGEST_TEXT: usize = 2000;
const LONGEST_LEVEL: usize = 32;
const MOST_PERMISSIONS: usize = 32;

/// `from` and `until`. They may also stand in the object `permission`, where answers show them.
pub(crate) fn period(fields: &Fields) -> ApiResult<Period> {
    let read =
        |name: &'static str| {
            let nested = fields
                .get("permission")
                .and_then(|permission| permission.get(name));
            match fields.given(name).or(nested) {
                None | Some(Value::Null) => Ok(None),
                Some(Value::String(text)) => Ok(Some(text.as_str())),
                Some(_) => Err(Reader::unprocessable(fields)
                    .error(name, format!("The field {name} must be text"))),
            }
        };
    Ok(read_period(read("from")?, read("until")?)?)
}

/// The one of `user_name` and `group_name` that is given.
pub(crate) fn holder(policy: &Policy, fields: &Fields) -> ApiResult<Holder> {
    let reader = Reader::bad_request(fields);
    match (
        reader.filled_text("user_name")?,
        reader.filled_text("group_name")?,
    ) {
        (Some(name), None) => Ok(Holder::User(
            user_named(policy, fields, "user_name", name)?.id,
        )),
        (None, Some(name)) => Ok(Holder::Group(groups::named(policy, name)?)),
        _ => Err(reader.error("user_name", "Name either a user or a group")),
    }
}

/// Only the form is checked, so that no error tells what exists.
pub(crate) fn wish(context: Context<'_>, fields: &Fields) -> ApiResult<Wish> {
    let reader = Reader::bad_request(fields);
    if let Some(address) = line(fields, "address", LONGEST_TEXT)? {
        return Ok(wish_for_address(context, address));
    }
    reader.text("resource_path")?;
    let resource_path = line(fields, "resource_path", LONGEST_TEXT)?.unwrap_or_default();
    let level = line(fields, "level", LONGEST_LEVEL)?;
    let permissions: Vec<Permission> = reader.typed("permissions")?.unwrap_or_default();
    if level.is_some() != permissions.is_empty() || permissions.len() > MOST_PERMISSIONS {
        return Err(reader.error(
            "permissions",
            format!("Give either a level, or 1 to {MOST_PERMISSIONS} permissions"),
        ));
    }
    Ok(Wish {
        address: None,
        resource_path: resource_path.to_owned(),
        is_wider_than_needed: false,
        level: level.map(str::to_owned),
        permissions,
    })
}

pub(crate) fn reason(fields: &Fields) -> ApiResult<&str> {
    Reader::bad_request(fields).text("reason")?;
    Ok(prose(fields, "reason", LONGEST_TEXT)?.unwrap_or_default())
}

pub(crate) fn word(fields: &Fields) -> ApiResult<&str> {
    Ok(prose(fields, "word", LONGEST_TEXT)?.unwrap_or_default())
}

pub(crate) fn approval(fields: &Fields) -> ApiResult<Approval<'_>> {
    Ok(Approval {
        resource_path: line(fields, "resource_path", LONGEST_TEXT)?,
        level: line(fields, "level", LONGEST_LEVEL)?,
        period: period(fields)?,
        word: word(fields)?,
    })
}

/// Text of any number of lines, unless it is absent or empty.
pub(crate) fn prose<'a>(
    fields: &'a Fields,
    name: &'static str,
    longest: usize,
) -> ApiResult<Option<&'a str>> {
    let reader = Reader::bad_request(fields);
    let text = reader.filled_text(name)?;
    let is_unprintable =
        |character: char| character.is_control() && !character.is_ascii_whitespace();
    if text.is_some_and(|text| text.chars().count() > longest || text.contains(is_unprintable)) {
        return Err(reader.error(
            name,
            format!("The field {name} may have at most {longest} printable characters"),
        ));
    }
    Ok(text)
}

fn line<'a>(fields: &'a Fields, name: &'static str, longest: usize) -> ApiResult<Option<&'a str>> {
    let text = prose(fields, name, longest)?;
    if text.is_some_and(|text| text.contains(char::is_control)) {
        return Err(
            Reader::bad_request(fields).error(name, format!("The field {name} must be one line"))
        );
    }
    Ok(text)
}
