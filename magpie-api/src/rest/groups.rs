//! Groups.

use actix_http::StatusCode;
use magpie_core::{GroupId, GroupName, Policy};
use magpie_services::{Kind, RuleError};
use schemars::JsonSchema;
use serde::Serialize;

use super::views::{GroupView, sorted};
use crate::http::{ApiError, ApiResult, Fields, Nothing, Reply};
use crate::routing::{Admin, Call, Input, Route};

const NAME: Input = Input::text("group_name", "Words joined by a space or one of _ - .");
const DESCRIPTION: Input = Input::text("description", "What the group is for.");
const DISCOVERABLE: Input = Input::flag("discoverable", "Whether users may join by themselves.");
const NEW: &[Input] = &[
    NAME.required(),
    DESCRIPTION,
    DISCOVERABLE,
    Input::text("terms", "What members must accept. It can never change."),
];

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new("GET /groups", list, "List groups"),
        Route::new("POST /groups", create, "Create a group")
            .body(NEW)
            .statuses(&[StatusCode::CREATED]),
        Route::new("GET /groups/{group_name}", show, "Show a group"),
        Route::new("PATCH /groups/{group_name}", update, "Change a group").body(&[
            NAME,
            DESCRIPTION,
            DISCOVERABLE,
        ]),
        Route::new(
            "DELETE /groups/{group_name}",
            delete,
            "Delete a group, with its memberships and grants",
        ),
    ]
}

pub(crate) fn named(policy: &Policy, name: &str) -> Result<GroupId, RuleError> {
    policy
        .group_named(name)
        .map(|group| group.id)
        .ok_or_else(|| RuleError::Missing(Kind::Group, name.to_owned()))
}

#[derive(Serialize, JsonSchema)]
pub(super) struct GroupNames {
    pub(super) group_names: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
struct OneGroup {
    group: GroupView,
}

fn list(_: Admin, call: &Call) -> ApiResult<Reply<GroupNames>> {
    Ok(Reply::ok(
        "These are the groups.",
        GroupNames {
            group_names: sorted(call.policy().groups().map(|it| &it.name)),
        },
    ))
}

pub(crate) fn create_group(_: &Admin, call: &Call, fields: &Fields) -> ApiResult<GroupView> {
    let name: GroupName = fields.parsed("group_name", StatusCode::UNPROCESSABLE_ENTITY)?;
    let description = fields
        .given("description")
        .map(|_| fields.words("description", StatusCode::BAD_REQUEST))
        .transpose()?;
    let terms = fields.optional_text("terms", StatusCode::BAD_REQUEST)?;
    call.edit(|draft| {
        let id = draft.create_group(&name, |group| {
            (group.description, group.terms) =
                (description.map(str::to_owned), terms.map(str::to_owned));
            group.discoverable = fields.flag("discoverable").unwrap_or(false);
        })?;
        Ok(GroupView::whole(draft.policy(), draft.editable_group(id)?))
    })
}

fn create(admin: Admin, call: &Call) -> ApiResult<Reply<OneGroup>> {
    Ok(Reply::new(
        StatusCode::CREATED,
        "The group was created.",
        OneGroup {
            group: create_group(&admin, call, &call.fields()?)?,
        },
    ))
}

fn show(_: Admin, call: &Call) -> ApiResult<Reply<OneGroup>> {
    Ok(Reply::ok(
        "This is the group.",
        OneGroup {
            group: GroupView::whole(call.policy(), call.group()?),
        },
    ))
}

/// Returns whether anything changed.
pub(crate) fn update_group(_: &Admin, call: &Call, fields: &Fields) -> ApiResult<bool> {
    let group = call.group()?;
    call.check(|draft| draft.editable_group(group.id).map(drop))?;
    let name = fields
        .get("group_name")
        .filter(|name| **name != group.name)
        .map(|_| fields.words("group_name", StatusCode::BAD_REQUEST))
        .transpose()?;
    if name.is_some_and(|name| name.len() > 64) {
        return Err(fields.error(
            "group_name",
            StatusCode::BAD_REQUEST,
            "A group's new name may have at most 64 characters",
        ));
    }
    let description = fields.optional_text("description", StatusCode::BAD_REQUEST)?;
    call.edit(|draft| {
        draft.update_group(group.id, |group| {
            group.name = name.unwrap_or(&group.name).to_owned();
            group.description = description.map(str::to_owned).or(group.description.take());
            group.discoverable = fields.flag("discoverable").unwrap_or(group.discoverable);
        })
    })
}

fn update(admin: Admin, call: &Call) -> ApiResult<Reply<Nothing>> {
    let fields = call.fields()?;
    let has_changed = update_group(&admin, call, &fields)?;
    let hint = if fields.has("terms") {
        "; a group's terms cannot be edited"
    } else {
        ""
    };
    has_changed
        .then(|| Reply::ok("The group was changed.", Nothing {}))
        .ok_or_else(|| {
            ApiError::new(
                StatusCode::BAD_REQUEST,
                format!("Nothing would change{hint}"),
            )
        })
}

fn delete(_: Admin, call: &Call) -> ApiResult<Reply<Nothing>> {
    let group = call.group()?.id;
    call.edit(|draft| draft.delete_group(group))
        .map(|()| Reply::ok("The group was deleted.", Nothing {}))
}
