//! One account, as its owner or an administrator sees it, and what its forms do.

mod nodes;
mod tokens;
mod view;

use magpie_core::{Holder, User};

use super::form::{Confirmation, action_of, is_confirmed, subject_of, unknown_action};
use super::layout::{item, notice_page};
use super::routes::{done, page_with_forms};
use crate::http::{ApiResult, Fields, Raw};
use crate::inputs;
use crate::operations::{memberships, sessions, users};
use crate::routing::{Call, Owner, Route};
use crate::ui::text::{t, tf, tn};

pub(super) fn routes() -> Vec<Route> {
    page_with_forms("/ui/users/{user_name}", view::page, act)
        .map(Route::hashes_on_post)
        .into()
}

fn act(owner: &Owner, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let context = call.context();
    let user = call.user()?;
    let here = path(call, user);
    match action_of(fields) {
        "details" | "password" => return update(owner, call, fields, user),
        "create-token" => return tokens::create(owner, call, fields, &here),
        "revoke-token" => return tokens::revoke(owner, call, fields, &here),
        "unlink" => return unlink(owner, call, fields, user),
        "link-node" | "unlink-node" | "node-token" => return nodes::act(call, fields, user, &here),
        "delete" => return delete(owner, call, fields, user),
        "join" => {
            memberships::join(context, user, subject_of(fields)?)?;
        }
        "accept" => memberships::accept_terms(context, user.id, subject_of(fields)?)?,
        "leave" => memberships::leave(context, user.id, subject_of(fields)?)?,
        "end-sessions" => sessions::end_all(owner, context, user.id)?,
        _ => return Err(unknown_action()),
    }
    Ok(done(call, &here))
}

/// The path of the account's page.
fn path(call: &Call, user: &User) -> String {
    if call.context().is_caller(user.id) {
        "/users/current".to_owned()
    } else {
        item("/users", &user.name)
    }
}

fn update(owner: &Owner, call: &Call, fields: &Fields, user: &User) -> ApiResult<Raw> {
    let change = inputs::accounts::user_change(call.context(), user, fields)?;
    let updated = users::update(owner, call.context(), user.id, &change)?;
    if updated.awaits_confirmation {
        let text = t("The new address applies once you follow the link that we sent to it.");
        return Ok(notice_page(call, t("Check your mail"), text));
    }
    // The page has moved if the user was renamed.
    let onward = match fields.given("user_name").and_then(|name| name.as_str()) {
        Some(name) => done(call, &item("/users", name)),
        None => done(call, &path(call, user)),
    };
    Ok(match updated.cookie {
        Some(cookie) => onward.with("set-cookie", cookie),
        None => onward,
    })
}

fn unlink(owner: &Owner, call: &Call, fields: &Fields, user: &User) -> ApiResult<Raw> {
    // A caller who would be refused is not asked to confirm.
    call.context().refuse_tokens()?;
    let provider = subject_of(fields)?;
    let here = path(call, user);
    if !is_confirmed(fields) {
        let confirmation = Confirmation {
            question: &tf("Unlink {provider}?", &[("provider", &provider)]),
            loss: &t("It will no longer sign in to this account."),
            back: &here,
        };
        return Ok(confirmation.ask(call, fields));
    }
    users::unlink(owner, call.context(), user.id, provider)?;
    Ok(done(call, &here))
}

fn delete(owner: &Owner, call: &Call, fields: &Fields, user: &User) -> ApiResult<Raw> {
    if !is_confirmed(fields) {
        let policy = call.policy();
        let grants = tn(
            policy.grants_of(Holder::User(user.id)).count(),
            "{count} grant",
            "{count} grants",
        );
        let tokens = tn(
            policy.tokens_of(user.id).count(),
            "{count} token",
            "{count} tokens",
        );
        let confirmation = Confirmation {
            question: &tf("Delete the account {name}?", &[("name", &user.name)]),
            loss: &tf(
                "Its memberships, {grants} and {tokens} go with it.",
                &[("grants", &grants), ("tokens", &tokens)],
            ),
            back: &path(call, user),
        };
        return Ok(confirmation.ask(call, fields));
    }
    users::delete(owner, call.context(), user.id)?;
    let is_own = call.context().is_caller(user.id);
    Ok(done(call, if is_own { "/login" } else { "/users" }))
}
