//! Groups.

use actix_http::StatusCode;
use schemars::JsonSchema;
use serde::Serialize;

use crate::http::{ApiError, ApiResult, Nothing, Reply};
use crate::inputs;
use crate::operations::{OperationError, groups};
use crate::routing::{Admin, Call, Input, Route};
use crate::views::{GroupView, sorted};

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

#[derive(Serialize, JsonSchema)]
pub(super) struct GroupNames {
    pub(super) group_names: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
struct OneGroup {
    group: GroupView,
}

fn list(_: Admin, call: &Call) -> ApiResult<Reply<GroupNames>> {
    let group_names = sorted(call.policy().groups().map(|group| &group.name));
    Ok(Reply::ok(
        "These are the groups.",
        GroupNames { group_names },
    ))
}

fn create(admin: Admin, call: &Call) -> ApiResult<Reply<OneGroup>> {
    let new = inputs::groups::new_group(&call.fields()?)?;
    let group = groups::create(&admin, call.context(), new)?;
    Ok(Reply::new(
        StatusCode::CREATED,
        "The group was created.",
        OneGroup { group },
    ))
}

fn show(_: Admin, call: &Call) -> ApiResult<Reply<OneGroup>> {
    let group = GroupView::whole(call.policy(), call.group()?);
    Ok(Reply::ok("This is the group.", OneGroup { group }))
}

fn update(admin: Admin, call: &Call) -> ApiResult<Reply<Nothing>> {
    let group = call.group()?;
    let fields = call.fields()?;
    let change = inputs::groups::group_change(call.context(), group, &fields)?;
    let has_changed = groups::update(&admin, call.context(), group.id, change)?;
    if has_changed {
        Ok(Reply::ok("The group was changed.", Nothing {}))
    } else if fields.has("terms") {
        let detail = "Nothing would change; a group's terms cannot be edited";
        Err(ApiError::new(StatusCode::BAD_REQUEST, detail))
    } else {
        Err(OperationError::NothingWouldChange.into())
    }
}

fn delete(admin: Admin, call: &Call) -> ApiResult<Reply<Nothing>> {
    groups::delete(&admin, call.context(), call.group()?.id)?;
    Ok(Reply::ok("The group was deleted.", Nothing {}))
}
