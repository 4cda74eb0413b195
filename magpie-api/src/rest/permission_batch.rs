//! `PATCH /permissions`: grants along one path, with the resources that they need, all or nothing.

use actix_http::StatusCode;
use magpie_core::{Grant, Holder, ResourceId, ResourceType};
use magpie_services::{Draft, Kind, RuleError};
use serde_json::Value;

use super::permission_input::{given, read};
use crate::http::{ApiError, ApiResult, Fields, Nothing, Reply};
use crate::routing::{Admin, Call, Input, Route};

const PATH: &[Input] = &[Input::of(
    "array",
    "permissions",
    "A service, then each resource down from it, as `resource_name` and `resource_type`. An entry may add a \
     `permission` with its `user` or `group`, and an `action`: `create` or `remove`.",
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

fn update(_: Admin, call: &Call) -> ApiResult<Reply<Nothing>> {
    let fields = call.fields()?;
    let list = fields.get("permissions").and_then(Value::as_array);
    let list = list.ok_or_else(|| {
        fields.error(
            "permissions",
            StatusCode::UNPROCESSABLE_ENTITY,
            "The field permissions must be a list",
        )
    })?;
    let as_entry = |value: &Value| {
        let entry = value.as_object().cloned().map(Fields::from);
        let entry = entry.ok_or_else(|| {
            ApiError::new(StatusCode::BAD_REQUEST, "An entry is not an object")
                .about("permissions", value.clone())
        })?;
        entry
            .text("resource_name", StatusCode::BAD_REQUEST)
            .and(entry.text("resource_type", StatusCode::BAD_REQUEST))?;
        if given(&entry, "permission").is_some()
            && entry.given("user").or(entry.given("group")).is_none()
        {
            return Err(ApiError::new(
                StatusCode::BAD_REQUEST,
                "A permission needs a user or a group",
            )
            .about("permissions", value.clone()));
        }
        Ok(entry)
    };
    let entries = list.iter().map(as_entry).collect::<ApiResult<Vec<_>>>()?;
    let last = entries
        .iter()
        .rposition(|entry| given(entry, "permission").is_some());
    let last = last.ok_or_else(|| {
        fields.error(
            "permissions",
            StatusCode::BAD_REQUEST,
            "No entry has a permission",
        )
    })?;
    call.write(|draft| {
        let outcome = entries
            .iter()
            .take(last + 1)
            .try_fold(None, |parent, entry| {
                let resource = descend(draft, parent, entry)?;
                apply(call, draft, resource, entry).map(|()| Some(resource))
            });
        let is_about_anonymous = |error: &ApiError| {
            error.status == StatusCode::FORBIDDEN
                && error
                    .param
                    .as_ref()
                    .is_some_and(|it| it.name == "user_name")
        };
        outcome.map_err(|error| {
            if is_about_anonymous(&error) {
                error
            } else {
                error.with_status(StatusCode::BAD_REQUEST)
            }
        })
    })?;
    Ok(Reply::ok("The permissions were changed.", Nothing {}))
}

fn descend(draft: &mut Draft, parent: Option<ResourceId>, entry: &Fields) -> ApiResult<ResourceId> {
    let (name, resource_type) = (
        entry.text("resource_name", StatusCode::BAD_REQUEST)?,
        entry.parsed::<ResourceType>("resource_type", StatusCode::BAD_REQUEST)?,
    );
    if parent.is_none() != (resource_type == ResourceType::Service) {
        return Err(entry.error(
            "resource_type",
            StatusCode::BAD_REQUEST,
            "The first entry, and no other, must be a service",
        ));
    }
    Ok(match parent {
        Some(parent) => draft.ensure_path(parent, &[(name, Some(resource_type))])?,
        None => draft
            .policy()
            .service_named(name)
            .ok_or_else(|| RuleError::Missing(Kind::Service, name.to_owned()))?
            .id(),
    })
}

fn apply(call: &Call, draft: &mut Draft, resource: ResourceId, entry: &Fields) -> ApiResult<()> {
    let Some(permission) = given(entry, "permission")
        .map(|value| read(call, "permission", value))
        .transpose()?
    else {
        return Ok(());
    };
    let name = |key| {
        ApiResult::Ok(
            entry
                .optional_text(key, StatusCode::BAD_REQUEST)?
                .filter(|name| !name.is_empty()),
        )
    };
    let user = name("user")?.map(|name| {
        draft
            .policy()
            .user_named(name)
            .map(|it| it.id)
            .ok_or_else(|| RuleError::Missing(Kind::User, name.to_owned()))
    });
    let group = name("group")?.map(|name| super::groups::named(draft.policy(), name));
    for holder in user
        .transpose()?
        .map(Holder::User)
        .into_iter()
        .chain(group.transpose()?.map(Holder::Group))
    {
        match entry.optional_text("action", StatusCode::BAD_REQUEST)? {
            None | Some("create") => draft.set_grant(Grant::new(holder, resource, permission))?,
            Some("remove") => draft.revoke(holder, resource, permission.name)?,
            Some(_) => {
                return Err(entry.error(
                    "action",
                    StatusCode::BAD_REQUEST,
                    "The action must be create or remove",
                ));
            }
        };
    }
    Ok(())
}
