//! Who is in which group, and the groups that users may join by themselves.

use actix_http::StatusCode;
use magpie_core::{Group, GroupId, User, UserId};
use magpie_services::{Kind, RuleError};
use magpie_store::Joined;
use schemars::JsonSchema;
use serde::Serialize;

use super::groups::{GroupNames, named};
use super::views::sorted;
use crate::http::{ApiError, ApiResult, Nothing, Reply};
use crate::routing::{Admin, Call, Context, Input, Route, SignedIn};

const STATUS: &[Input] = &[Input::text(
    "status",
    "`active`, the default; `pending`, where terms wait; or `all`.",
)];
const GROUP: &[Input] = &[Input::text("group_name", "The group.").required()];

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new(
            "GET /users/{user_name}/groups",
            groups_of_user,
            "List a user's groups",
        )
        .query(STATUS),
        Route::new(
            "POST /users/{user_name}/groups",
            add,
            "Add a user to a group, or mail them its terms",
        )
        .body(GROUP)
        .statuses(&[StatusCode::CREATED, StatusCode::ACCEPTED]),
        Route::new(
            "DELETE /users/{user_name}/groups/{group_name}",
            remove,
            "Take a user out of a group",
        ),
        Route::new(
            "GET /groups/{group_name}/users",
            users_of_group,
            "List a group's members",
        )
        .query(STATUS),
        Route::new(
            "GET /register/groups",
            list_open,
            "List the groups that anyone may join",
        ),
        Route::new(
            "GET /register/groups/{group_name}",
            show_open,
            "Show such a group",
        ),
        Route::new(
            "POST /register/groups/{group_name}",
            join_open,
            "Join such a group, or be mailed its terms",
        )
        .statuses(&[StatusCode::CREATED, StatusCode::ACCEPTED]),
        Route::new(
            "DELETE /register/groups/{group_name}",
            leave_open,
            "Leave such a group",
        ),
    ]
}

/// Whether active memberships are asked for, and the pending ones if they are.
fn selection(call: &Call, user: Option<UserId>) -> ApiResult<(bool, Vec<(UserId, GroupId)>)> {
    match call.query_like(&["status"]).unwrap_or("active") {
        "active" => Ok((true, Vec::new())),
        word @ ("pending" | "all") => Ok((word == "all", call.store().pending_memberships(user)?)),
        other => Err(ApiError::new(
            StatusCode::BAD_REQUEST,
            "The status must be active, pending or all",
        )
        .about("status", other)),
    }
}

fn groups_of_user(_: Context, call: &Call) -> ApiResult<Reply<GroupNames>> {
    let (policy, user) = (call.policy(), call.user()?.id);
    let (with_active, pending) = selection(call, Some(user))?;
    let groups = policy
        .groups_of(user)
        .filter(|_| with_active)
        .chain(pending.iter().filter_map(|(_, id)| policy.group(*id)));
    Ok(Reply::ok(
        "These are the user's groups.",
        GroupNames {
            group_names: sorted(groups.map(|group| &group.name)),
        },
    ))
}

#[derive(Serialize, JsonSchema)]
struct UserNames {
    user_names: Vec<String>,
}

fn users_of_group(_: Admin, call: &Call) -> ApiResult<Reply<UserNames>> {
    let (policy, group) = (call.policy(), call.group()?.id);
    let (with_active, pending) = selection(call, None)?;
    let pending = pending
        .iter()
        .filter(|(_, id)| *id == group)
        .filter_map(|(id, _)| policy.user(*id));
    let users = policy.members(group).filter(|_| with_active).chain(pending);
    Ok(Reply::ok(
        "These are the group's members.",
        UserNames {
            user_names: sorted(users.map(|user| &user.name)),
        },
    ))
}

#[derive(Serialize, JsonSchema)]
struct Membership {
    user_name: String,
    group_name: String,
}

fn join(call: &Call, user: &User, group_name: &str) -> ApiResult<Reply<Membership>> {
    let joined = call.write(|it| Ok(it.join_group(user.id, named(it.policy(), group_name)?)?))?;
    let membership = Membership {
        user_name: user.name.clone(),
        group_name: group_name.to_owned(),
    };
    Ok(match joined {
        Joined::Member => Reply::new(StatusCode::CREATED, "The user is a member.", membership),
        _ => Reply::new(
            StatusCode::ACCEPTED,
            "The user becomes a member once they accept the terms that were mailed to them.",
            membership,
        ),
    })
}

fn leave(call: &Call, user: UserId, group: GroupId) -> ApiResult<Reply<Nothing>> {
    call.write(|it| Ok(it.leave_group(user, group)?))
        .map(|()| Reply::ok("The user is not a member.", Nothing {}))
}

fn add(_: Admin, call: &Call) -> ApiResult<Reply<Membership>> {
    let user = call.user()?;
    call.check(|draft| draft.real_user(user.id).map(drop))?;
    join(
        call,
        user,
        call.fields()?
            .words("group_name", StatusCode::UNPROCESSABLE_ENTITY)?,
    )
}

fn remove(_: Admin, call: &Call) -> ApiResult<Reply<Nothing>> {
    leave(call, call.user()?.id, call.group()?.id)
}

fn open_group(call: &Call) -> ApiResult<&Group> {
    let group = call.group()?;
    if group.discoverable {
        Ok(group)
    } else {
        Err(RuleError::Missing(Kind::Group, group.name.clone()).into())
    }
}

fn list_open(_: SignedIn, call: &Call) -> ApiResult<Reply<GroupNames>> {
    let names = call
        .policy()
        .groups()
        .filter(|group| group.discoverable)
        .map(|group| &group.name);
    Ok(Reply::ok(
        "These groups are open to join.",
        GroupNames {
            group_names: sorted(names),
        },
    ))
}

#[derive(Serialize, JsonSchema)]
struct OneOpenGroup {
    group: OpenGroup,
}

#[derive(Serialize, JsonSchema)]
struct OpenGroup {
    group_name: String,
    description: Option<String>,
}

fn show_open(_: SignedIn, call: &Call) -> ApiResult<Reply<OneOpenGroup>> {
    let Group {
        name, description, ..
    } = open_group(call)?.clone();
    Ok(Reply::ok(
        "This is the group.",
        OneOpenGroup {
            group: OpenGroup {
                group_name: name,
                description,
            },
        },
    ))
}

fn join_open(caller: SignedIn, call: &Call) -> ApiResult<Reply<Membership>> {
    let group = open_group(call)?;
    if group.terms.is_some() {
        call.limit_mail(&caller.0.email)?;
    }
    join(call, &caller.0, &group.name)
}

fn leave_open(caller: SignedIn, call: &Call) -> ApiResult<Reply<Nothing>> {
    leave(call, caller.0.id, open_group(call)?.id)
}
