//! Users.

use actix_http::StatusCode;
use magpie_core::{Email, UserId, UserName, UserStatus};
use magpie_services::RuleError;
use magpie_store::StoreError;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use super::views::{UserView, sorted};
use crate::auth::Caller;
use crate::http::{ApiError, ApiResult, Fields, Nothing, Reply};
use crate::routing::{Admin, Call, Context, Input, Owner, Route};

const PENDING: u8 = 4;
const STATUSES: [(u8, &str); 3] = [(1, "OK"), (2, "WebhookError"), (PENDING, "Pending")];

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

fn status_number(word: &str) -> Option<u8> {
    let fits = |(number, name): &(u8, &str)| {
        [
            number.to_string(),
            (*name).to_owned(),
            name.to_lowercase(),
            name.to_uppercase(),
        ]
        .iter()
        .any(|it| it == word.trim())
    };
    STATUSES.into_iter().find(fits).map(|(number, _)| number)
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
enum Users {
    Names { user_names: Vec<String> },
    Detailed { users: Vec<UserView> },
}

fn list(_: Admin, call: &Call) -> ApiResult<Reply<Users>> {
    let statuses = match call.query("status") {
        None => Some(vec![1, 2]),
        Some(word) if word.eq_ignore_ascii_case("all") => Some(vec![1, 2, PENDING]),
        Some(words) => words.split(',').map(status_number).collect(),
    };
    let statuses = statuses.ok_or_else(|| {
        ApiError::new(StatusCode::BAD_REQUEST, "The status is unknown")
            .about("status", call.query("status"))
    })?;
    let users = call
        .policy()
        .users()
        .filter(|user| statuses.contains(&user.status.number()));
    let mut users: Vec<_> = users
        .map(|user| UserView::brief(call.policy(), user))
        .collect();
    if statuses.contains(&PENDING) {
        users.extend(call.store().registrations()?.iter().map(UserView::pending));
    }
    users.sort_by(|a, b| a.user_name.cmp(&b.user_name));
    let names = || Users::Names {
        user_names: sorted(users.iter().map(|user| &user.user_name)),
    };
    Ok(Reply::ok(
        "These are the users.",
        if call.exact_flag("detail") {
            Users::Detailed { users }
        } else {
            names()
        },
    ))
}

#[derive(Serialize, JsonSchema)]
struct OneUser {
    user: UserView,
}

pub(super) fn new_name(call: &Call, fields: &Fields) -> ApiResult<UserName> {
    let name = fields.parsed("user_name", StatusCode::BAD_REQUEST)?;
    call.store()
        .rules()
        .check_user_name(&name)
        .map_err(|error| fields.error("user_name", StatusCode::BAD_REQUEST, error))?;
    Ok(name)
}

pub(crate) fn create_user(_: &Admin, call: &Call, fields: &Fields) -> ApiResult<UserId> {
    let (name, email) = (
        new_name(call, fields)?,
        fields.parsed::<Email>("email", StatusCode::BAD_REQUEST)?,
    );
    let hash = fields
        .get("password")
        .map(|_| {
            ApiResult::Ok(
                call.store()
                    .hash_password(&fields.secret("password", StatusCode::BAD_REQUEST)?)?,
            )
        })
        .transpose()?;
    let group = fields
        .get("group_name")
        .map(|_| fields.words("group_name", StatusCode::BAD_REQUEST))
        .transpose()?;
    call.write(|it| {
        if let Err(reserved @ RuleError::Reserved(..)) = it.check_new_user(&name, &email) {
            return Err(reserved.into());
        }
        let group = group
            .map(|name| super::groups::named(it.policy(), name))
            .transpose()?;
        let user = it.create_user(&name, &email)?;
        hash.map(|hash| it.put_password(user, &hash)).transpose()?;
        group
            .filter(|group| !it.policy().is_member(user, *group))
            .map(|group| it.join_group(user, group))
            .transpose()?;
        Ok(user)
    })
}

fn create(admin: Admin, call: &Call) -> ApiResult<Reply<OneUser>> {
    let id = create_user(&admin, call, &call.fields()?)?;
    let snapshot = call.store().snapshot();
    let user = snapshot.policy().user(id).ok_or_else(|| {
        ApiError::new(StatusCode::NOT_FOUND, "The user was deleted straight away")
    })?;
    Ok(Reply::new(
        StatusCode::CREATED,
        "The user was created.",
        OneUser {
            user: UserView::whole(call, snapshot.policy(), user),
        },
    ))
}

fn show(_: Context, call: &Call) -> ApiResult<Reply<OneUser>> {
    Ok(Reply::ok(
        "This is the user.",
        OneUser {
            user: UserView::whole(call, call.policy(), call.user()?),
        },
    ))
}

/// What is left to tell a caller after a change of a user.
pub(crate) struct Updated {
    /// A new address waits for its confirmation.
    pub(crate) awaits_confirmation: bool,
    /// For a caller who has changed their own password, which voided their session.
    pub(crate) cookie: Option<String>,
}

pub(crate) fn update_user(_: &Owner, call: &Call, fields: &Fields) -> ApiResult<Updated> {
    let (user, is_administrator) = (call.user()?, call.principal().is_administrator());
    let differs = |name, old: &str| fields.get(name).is_some_and(|new| new != old);
    let (renames, moves, has_password) = (
        differs("user_name", &user.name),
        differs("email", &user.email),
        fields.get("password").is_some(),
    );
    let status = fields.get("status").and_then(|value| {
        status_number(
            &value
                .as_str()
                .map_or_else(|| Value::to_string(value), str::to_owned),
        )
    });
    let status = status.filter(|number| *number != user.status.number());
    let disabled = fields
        .flag("disabled")
        .filter(|disabled| *disabled != user.disabled);
    call.check(|draft| draft.real_user(user.id).map(drop))?;
    if !(renames || moves || has_password || status.is_some() || disabled.is_some()) {
        return Err(ApiError::new(
            StatusCode::BAD_REQUEST,
            "Nothing would change",
        ));
    }
    let confirms = moves && !is_administrator && call.config().has_mail;
    if !is_administrator
        && (renames
            || status.is_some()
            || disabled.is_some()
            || (moves && !confirms && call.config().has_registration))
    {
        return Err(ApiError::new(
            StatusCode::FORBIDDEN,
            "Only an administrator may change that",
        ));
    }
    if moves || has_password {
        call.refuse_tokens()?;
    }
    call.check(|draft| draft.editable_user(user.id))?;
    let name = renames.then(|| new_name(call, fields)).transpose()?;
    let email = moves
        .then(|| fields.parsed::<Email>("email", StatusCode::BAD_REQUEST))
        .transpose()?;
    let hash = has_password
        .then(|| {
            ApiResult::Ok(
                call.store()
                    .hash_password(&fields.secret("password", StatusCode::BAD_REQUEST)?)?,
            )
        })
        .transpose()?;
    let status = match status {
        Some(PENDING) => {
            return Err(fields.error(
                "status",
                StatusCode::BAD_REQUEST,
                "A user cannot be made pending",
            ));
        }
        number => number.map(|number| {
            if number == UserStatus::Ok.number() {
                UserStatus::Ok
            } else {
                UserStatus::WebhookError
            }
        }),
    };
    if let Some(email) = email.as_ref().filter(|_| confirms) {
        call.limit_mail(email.as_str())?;
    }
    let updated = call.write(|it| {
        name.map(|name| it.rename_user(user.id, &name))
            .transpose()
            .map_err(|error| match error {
                StoreError::Rule(RuleError::Reserved(..)) => {
                    ApiError::from(error).with_status(StatusCode::FORBIDDEN)
                }
                _ => error.into(),
            })?;
        hash.map(|hash| it.change_password(user.id, &hash))
            .transpose()?;
        email
            .map(|email| {
                if confirms {
                    it.request_email_change(user.id, &email)
                } else {
                    it.set_email(user.id, &email)
                }
            })
            .transpose()?;
        disabled
            .map(|disabled| it.set_disabled(user.id, disabled))
            .transpose()?;
        status
            .map(|status| it.set_status(user.id, status))
            .transpose()?;
        Ok(it.real_user(user.id)?.clone())
    })?;
    let is_own_session = matches!(call.caller, Caller::Session(ticket) if ticket.user == user.id);
    Ok(Updated {
        awaits_confirmation: confirms,
        cookie: (has_password && is_own_session).then(|| call.auth().sessions.cookie_for(&updated)),
    })
}

fn update(owner: Owner, call: &Call) -> ApiResult<Reply<Nothing>> {
    let updated = update_user(&owner, call, &call.fields()?)?;
    let (status, detail) = if updated.awaits_confirmation {
        (
            StatusCode::ACCEPTED,
            "The new address applies once its mail is confirmed.",
        )
    } else {
        (StatusCode::OK, "The user was changed.")
    };
    Ok(Reply::new(status, detail, Nothing {}).with_cookies(updated.cookie))
}

fn delete(_: Owner, call: &Call) -> ApiResult<Reply<Nothing>> {
    let user = call.user()?.id;
    call.edit(|draft| draft.delete_user(user))
        .map(|()| Reply::ok("The user was deleted.", Nothing {}))
}

fn end_sessions(_: Owner, call: &Call) -> ApiResult<Reply<Nothing>> {
    let user = call.user()?.id;
    call.edit(|draft| draft.end_sessions(user, magpie_store::now()))
        .map(|()| Reply::ok("Every session has ended.", Nothing {}))
}
