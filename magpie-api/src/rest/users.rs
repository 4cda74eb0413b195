//! Users.

use actix_http::StatusCode;
use magpie_core::UserStatus;
use schemars::JsonSchema;
use serde::Serialize;

use crate::http::{ApiError, ApiResult, Nothing, Reply};
use crate::inputs;
use crate::inputs::accounts::AccountStatus;
use crate::operations::{sessions, users};
use crate::routing::{Admin, Call, Input, Owner, OwnerOrAnonymous, Route};
use crate::views::{UserView, sorted};

const LIST: &[Input] = &[
    Input::text(
        "status",
        "`OK`, `WebhookError`, `Pending`, several separated by commas, or `all`.",
    ),
    Input::flag("detail", "Give whole users, not names."),
];
const NEW: &[Input] = &[
    Input::text("user_name", "Lower-case words joined by one of _ - .").required(),
    Input::text("email", "A unique address.").required(),
    Input::text(
        "password",
        "Without one the user cannot sign in with a password.",
    ),
    Input::text("group_name", "A group to join."),
    super::permission_input::FROM,
    super::permission_input::UNTIL,
];
const EDIT: &[Input] = &[
    Input::text("user_name", "Administrators only."),
    Input::text(
        "email",
        "If mail is set up, a user's own change applies once they confirm it.",
    ),
    Input::text("password", "Ends the user's other sessions."),
    Input::text("status", "`OK` or `WebhookError`. Administrators only."),
    Input::flag("disabled", "Administrators only."),
];

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new("GET /users", list, "List users").query(LIST),
        Route::new("POST /users", create, "Create a user")
            .body(NEW)
            .statuses(&[StatusCode::CREATED])
            .hashes(),
        Route::new(
            "GET /users/{user_name}",
            show,
            "Show a user; `current` is the caller",
        ),
        Route::new("PATCH /users/{user_name}", update, "Change a user")
            .body(EDIT)
            .statuses(&[StatusCode::OK, StatusCode::ACCEPTED])
            .hashes(),
        Route::new(
            "DELETE /users/{user_name}",
            delete,
            "Delete a user, with their memberships, grants and tokens",
        ),
        Route::new(
            "DELETE /users/{user_name}/sessions",
            end_sessions,
            "End every session of a user",
        ),
    ]
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
enum Users {
    Names { user_names: Vec<String> },
    Detailed { users: Vec<UserView> },
}

fn list(_: Admin, call: &Call) -> ApiResult<Reply<Users>> {
    let statuses = listed_statuses(call)?;
    let policy = call.policy();
    let mut users: Vec<_> = policy
        .users()
        .filter(|user| statuses.contains(&AccountStatus::User(user.status)))
        .map(|user| UserView::brief(policy, user))
        .collect();
    if statuses.contains(&AccountStatus::Pending) {
        users.extend(call.store().registrations()?.iter().map(UserView::pending));
    }
    users.sort_by(|a, b| a.user_name.cmp(&b.user_name));
    let users = if call.exact_flag("detail") {
        Users::Detailed { users }
    } else {
        let user_names = sorted(users.iter().map(|user| &user.user_name));
        Users::Names { user_names }
    };
    Ok(Reply::ok("These are the users.", users))
}

/// The statuses that the query asks for. By default, pending registrations are left out.
fn listed_statuses(call: &Call) -> ApiResult<Vec<AccountStatus>> {
    let ok = AccountStatus::User(UserStatus::Ok);
    let failed = AccountStatus::User(UserStatus::WebhookError);
    let Some(words) = call.query("status") else {
        return Ok(vec![ok, failed]);
    };
    if words.eq_ignore_ascii_case("all") {
        return Ok(vec![ok, failed, AccountStatus::Pending]);
    }
    let statuses: Option<_> = words.split(',').map(AccountStatus::parse).collect();
    statuses.ok_or_else(|| {
        ApiError::new(StatusCode::BAD_REQUEST, "The status is unknown").about("status", words)
    })
}

#[derive(Serialize, JsonSchema)]
struct OneUser {
    user: UserView,
}

fn create(admin: Admin, call: &Call) -> ApiResult<Reply<OneUser>> {
    let new = inputs::accounts::new_user(call.context(), &call.fields()?)?;
    let id = users::create(&admin, call.context(), &new)?;
    // The call's own snapshot is from before the write.
    let snapshot = call.store().snapshot();
    let Some(user) = snapshot.policy().user(id) else {
        return Err(ApiError::new(
            StatusCode::NOT_FOUND,
            "The user was deleted straight away",
        ));
    };
    let user = users::describe(call.context(), snapshot.policy(), user);
    Ok(Reply::new(
        StatusCode::CREATED,
        "The user was created.",
        OneUser { user },
    ))
}

fn show(_: OwnerOrAnonymous, call: &Call) -> ApiResult<Reply<OneUser>> {
    let user = users::describe(call.context(), call.policy(), call.user()?);
    Ok(Reply::ok("This is the user.", OneUser { user }))
}

fn update(owner: Owner, call: &Call) -> ApiResult<Reply<Nothing>> {
    let user = call.user()?;
    let change = inputs::accounts::user_change(call.context(), user, &call.fields()?)?;
    let updated = users::update(&owner, call.context(), user.id, &change)?;
    let reply = if updated.awaits_confirmation {
        let detail = "The new address applies once its mail is confirmed.";
        Reply::new(StatusCode::ACCEPTED, detail, Nothing {})
    } else {
        Reply::ok("The user was changed.", Nothing {})
    };
    Ok(reply.with_cookies(updated.cookie))
}

fn delete(owner: Owner, call: &Call) -> ApiResult<Reply<Nothing>> {
    users::delete(&owner, call.context(), call.user()?.id)?;
    Ok(Reply::ok("The user was deleted.", Nothing {}))
}

fn end_sessions(owner: Owner, call: &Call) -> ApiResult<Reply<Nothing>> {
    sessions::end_all(&owner, call.context(), call.user()?.id)?;
    Ok(Reply::ok("Every session has ended.", Nothing {}))
}
