//! `PATCH /permissions`: grants along one path, with the resources they need, all or nothing.

use actix_http::StatusCode;
use magpie_core::{Grant, Holder, Policy, ResourceId, ResourceType};
use magpie_services::{Draft, Kind, RuleError};
use serde_json::Value;

use super::permission_input::{given, read};
use crate::http::{ApiError, ApiResult, Fields, Nothing, Reply};
use crate::inputs::{self, Reader};
use crate::operations::{grants, groups};
use crate::routing::{Call, Input, Route, StewardOfPart};

const PATH: &[Input] = &[Input::of(
    "array",
    "permissions",
    "A service, then each resource down from it, as `resource_name` and `resource_type`. \
     An entry may add a `permission` with its `user` or `group`, `from` and `until`, and an `action`: \
     `create` or `remove`.",
)
.required()];

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new(
            "PATCH /permissions",
            update,
            "Grant and revoke along one path, creating its resources",
        )
        .body(PATH),
    ]
}

fn update(steward: StewardOfPart, call: &Call) -> ApiResult<Reply<Nothing>> {
    let entries = read_entries(&call.fields()?)?;
    let first = entries.iter().position(has_permission).unwrap_or(0);
    let down_to_first = entries.iter().take(first + 1);
    let first_path: Vec<_> = down_to_first
        .filter_map(|entry| entry.get("resource_name")?.as_str())
        .collect();
    grants::batch(&steward, call.context(), &first_path, |draft| {
        walk(call, draft, &entries).map_err(with_batch_status)
    })?;
    Ok(Reply::ok("The permissions were changed.", Nothing {}))
}

/// The entries down to the last that has a permission. No resource is created for those after it.
fn read_entries(fields: &Fields) -> ApiResult<Vec<Fields>> {
    let Some(Value::Array(list)) = fields.get("permissions") else {
        let detail = "The field permissions must be a list";
        return Err(Reader::unprocessable(fields).error("permissions", detail));
    };
    let mut entries = list.iter().map(read_entry).collect::<ApiResult<Vec<_>>>()?;
    let Some(last) = entries.iter().rposition(has_permission) else {
        return Err(Reader::bad_request(fields).error("permissions", "No entry has a permission"));
    };
    entries.truncate(last + 1);
    Ok(entries)
}

fn read_entry(value: &Value) -> ApiResult<Fields> {
    let malformed =
        |detail| ApiError::new(StatusCode::BAD_REQUEST, detail).about("permissions", value.clone());
    let Value::Object(members) = value else {
        return Err(malformed("An entry is not an object"));
    };
    let entry = Fields::from(members.clone());
    let reader = Reader::bad_request(&entry);
    reader.text("resource_name")?;
    reader.text("resource_type")?;
    let has_holder = entry.given("user").is_some() || entry.given("group").is_some();
    if has_permission(&entry) && !has_holder {
        return Err(malformed("A permission needs a user or a group"));
    }
    Ok(entry)
}

fn has_permission(entry: &Fields) -> bool {
    given(entry, "permission").is_some()
}

/// Every fault on the way down is a bad request, except for a grant to the anonymous user.
fn with_batch_status(error: ApiError) -> ApiError {
    let is_about_user = error
        .param
        .as_ref()
        .is_some_and(|param| param.name == "user_name");
    if is_about_user && error.status == StatusCode::FORBIDDEN {
        error
    } else {
        error.with_status(StatusCode::BAD_REQUEST)
    }
}

fn walk(call: &Call, draft: &mut Draft, entries: &[Fields]) -> ApiResult<()> {
    let mut parent = None;
    for entry in entries {
        let resource = descend(draft, parent, entry)?;
        apply(call, draft, resource, entry)?;
        parent = Some(resource);
    }
    Ok(())
}

/// The entry's resource, which is created if it is missing. A service must exist already.
fn descend(draft: &mut Draft, parent: Option<ResourceId>, entry: &Fields) -> ApiResult<ResourceId> {
    let reader = Reader::bad_request(entry);
    let name = reader.text("resource_name")?;
    let resource_type: ResourceType = reader.parsed("resource_type")?;
    if parent.is_none() != (resource_type == ResourceType::Service) {
        let detail = "The first entry, and no other, must be a service";
        return Err(reader.error("resource_type", detail));
    }
    if let Some(parent) = parent {
        return Ok(draft.ensure_path(parent, &[(name, Some(resource_type))])?);
    }
    match draft.policy().service_named(name) {
        Some(service) => Ok(service.id()),
        None => Err(RuleError::Missing(Kind::Service, name.to_owned()).into()),
    }
}

/// Grants or revokes the entry's permission, if it has one.
fn apply(call: &Call, draft: &mut Draft, resource: ResourceId, entry: &Fields) -> ApiResult<()> {
    let Some(value) = given(entry, "permission") else {
        return Ok(());
    };
    let permission = read(call, "permission", value)?;
    let reader = Reader::bad_request(entry);
    let period = inputs::access::period(entry)?;
    for holder in holders(draft.policy(), reader)? {
        match reader.optional_text("action")? {
            None | Some("create") => {
                draft.set_grant(Grant::new(holder, resource, permission).during(period))?
            }
            Some("remove") => draft.revoke(holder, resource, permission.name)?,
            Some(_) => return Err(reader.error("action", "The action must be create or remove")),
        };
    }
    Ok(())
}

/// An entry may name both a user and a group.
fn holders(policy: &Policy, entry: Reader<'_>) -> ApiResult<Vec<Holder>> {
    let user_name = entry.filled_text("user")?;
    let group_name = entry.filled_text("group")?;
    let mut holders = Vec::new();
    if let Some(name) = user_name {
        let user = policy
            .user_named(name)
            .ok_or_else(|| RuleError::Missing(Kind::User, name.to_owned()))?;
        holders.push(Holder::User(user.id));
    }
    if let Some(name) = group_name {
        holders.push(Holder::Group(groups::named(policy, name)?));
    }
    Ok(holders)
}
