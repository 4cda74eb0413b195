//! Who is in which group, and the groups that users may join by themselves.

use std::collections::BTreeMap;

use actix_http::StatusCode;
use magpie_core::{Group, GroupId, Policy, User, UserId};
use magpie_services::{Kind, RuleError};
use magpie_store::Joined;
use schemars::JsonSchema;
use serde::Serialize;

use super::groups::GroupNames;
use super::permission_input::{FROM, UNTIL};
use crate::http::{ApiError, ApiResult, Nothing, Reply};
use crate::inputs::{self, Reader};
use crate::operations::memberships;
use crate::routing::{Call, Input, Manager, OwnerOrAnonymous, Route, SignedIn};
use crate::views::{Dates, is_member_now, sorted};

const STATUS: &[Input] = &[Input::text(
    "status",
    "`active`, the default; `pending`, where terms or a start wait; or `all`.",
)];
const GROUP: &[Input] = &[
    Input::text("group_name", "The group.").required(),
    FROM,
    UNTIL,
];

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
            "PUT /users/{user_name}/groups/{group_name}",
            date,
            "Replace the dates of a membership",
        )
        .body(&[FROM, UNTIL]),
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

/// The memberships that the query's `status` asks for.
struct Selection {
    has_active: bool,
    /// Whether it takes those whose dates keep them from counting.
    has_pending: bool,
    pending: Vec<(UserId, GroupId)>,
}

impl Selection {
    fn of(call: &Call, user: Option<UserId>) -> ApiResult<Self> {
        let status = call.query_like(&["status"]).unwrap_or("active");
        let pending = match status {
            "active" => Vec::new(),
            "pending" | "all" => call.store().pending_memberships(user)?,
            _ => {
                let detail = "The status must be active, pending or all";
                return Err(ApiError::new(StatusCode::BAD_REQUEST, detail).about("status", status));
            }
        };
        Ok(Self {
            has_active: status != "pending",
            has_pending: status != "active",
            pending,
        })
    }

    fn takes(&self, policy: &Policy, user: UserId, group: GroupId) -> bool {
        if is_member_now(policy, user, group) {
            self.has_active
        } else {
            self.has_pending
        }
    }
}

#[derive(Serialize, JsonSchema)]
struct GroupsOfUser {
    group_names: Vec<String>,
    /// Those of the memberships that have any, by the group's name.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    dates: BTreeMap<String, Dates>,
}

fn groups_of_user(_: OwnerOrAnonymous, call: &Call) -> ApiResult<Reply<GroupsOfUser>> {
    let policy = call.policy();
    let user = call.user()?.id;
    let selection = Selection::of(call, Some(user))?;
    let active = policy
        .groups_of(user)
        .filter(|group| selection.takes(policy, user, group.id));
    let pending = selection
        .pending
        .iter()
        .filter_map(|(_, group)| policy.group(*group));
    let group_names = sorted(active.chain(pending).map(|group| &group.name));
    let dates = policy
        .dated_memberships()
        .filter(|(member, ..)| *member == user)
        .filter_map(|(_, group, period)| Some((policy.group(group)?.name.clone(), period.into())))
        .collect();
    Ok(Reply::ok(
        "These are the user's groups.",
        GroupsOfUser { group_names, dates },
    ))
}

#[derive(Serialize, JsonSchema)]
struct UserNames {
    user_names: Vec<String>,
    /// Those of the memberships that have any, by the user's name.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    dates: BTreeMap<String, Dates>,
}

fn users_of_group(_: Manager, call: &Call) -> ApiResult<Reply<UserNames>> {
    let policy = call.policy();
    let group = call.group()?.id;
    let selection = Selection::of(call, None)?;
    let active = policy
        .members(group)
        .filter(|user| selection.takes(policy, user.id, group));
    let pending = selection
        .pending
        .iter()
        .filter(|(_, awaited)| *awaited == group)
        .filter_map(|(user, _)| policy.user(*user));
    let user_names = sorted(active.chain(pending).map(|user| &user.name));
    let dates = policy
        .dated_memberships()
        .filter(|(_, joined, _)| *joined == group)
        .filter_map(|(user, _, period)| Some((policy.user(user)?.name.clone(), period.into())))
        .collect();
    Ok(Reply::ok(
        "These are the group's members.",
        UserNames { user_names, dates },
    ))
}

#[derive(Serialize, JsonSchema)]
struct Membership {
    user_name: String,
    group_name: String,
}

fn joined_reply(joined: Joined, user: &User, group_name: &str) -> Reply<Membership> {
    let membership = Membership {
        user_name: user.name.clone(),
        group_name: group_name.to_owned(),
    };
    match joined {
        Joined::Member => Reply::new(StatusCode::CREATED, "The user is a member.", membership),
        _ => Reply::new(
            StatusCode::ACCEPTED,
            "The user becomes a member once they accept the terms that were mailed to them.",
            membership,
        ),
    }
}

fn add(manager: Manager, call: &Call) -> ApiResult<Reply<Membership>> {
    let user = call.user()?;
    // The anonymous user is refused before the body is read.
    call.context().scratch_draft().real_user(user.id)?;
    let fields = call.fields()?;
    let group_name = Reader::unprocessable(&fields).words("group_name")?;
    let period = inputs::access::period(&fields)?;
    let joined = memberships::add(&manager, call.context(), user.id, group_name, period)?;
    Ok(joined_reply(joined, user, group_name))
}

fn date(manager: Manager, call: &Call) -> ApiResult<Reply<Dates>> {
    let period = inputs::access::period(&call.fields()?)?;
    memberships::date(
        &manager,
        call.context(),
        call.user()?.id,
        call.group()?.id,
        period,
    )?;
    Ok(Reply::ok("The membership has these dates.", period.into()))
}

fn remove(manager: Manager, call: &Call) -> ApiResult<Reply<Nothing>> {
    memberships::remove(&manager, call.context(), call.user()?.id, call.group()?.id)?;
    Ok(Reply::ok("The user is not a member.", Nothing {}))
}

/// The group in the path. One that is not discoverable looks like one that does not exist.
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
    let group = open_group(call)?;
    let group = OpenGroup {
        group_name: group.name.clone(),
        description: group.description.clone(),
    };
    Ok(Reply::ok("This is the group.", OneOpenGroup { group }))
}

fn join_open(SignedIn(user): SignedIn, call: &Call) -> ApiResult<Reply<Membership>> {
    let group = open_group(call)?;
    let joined = memberships::join(call.context(), &user, &group.name)?;
    Ok(joined_reply(joined, &user, &group.name))
}

fn leave_open(SignedIn(user): SignedIn, call: &Call) -> ApiResult<Reply<Nothing>> {
    memberships::leave(call.context(), user.id, &open_group(call)?.name)?;
    Ok(Reply::ok("The user is not a member.", Nothing {}))
}
