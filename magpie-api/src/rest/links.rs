//! One-time links, and the request for one that resets a password.

use actix_http::StatusCode;
use magpie_store::program::Purpose;
use uuid::Uuid;

use super::outcome::Outcome;
use crate::http::{ApiError, ApiResult, Nothing, Reply};
use crate::operations::links::{self, ResetLink};
use crate::routing::{Call, Input, Public, Route};
use crate::ui::text::{marked, t};
use crate::{inputs, ui};

const PASSWORD: &[Input] = &[Input::text("password", "The new password.").required()];
const ADDRESS: &[Input] = &[Input::text("email", "The account's address.").required()];

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new(
            "GET /tmp/{token}",
            open,
            "Follow a one-time link from a mail or a webhook",
        ),
        Route::new(
            "POST /tmp/{token}",
            reset,
            "Choose a password with the link that resets it",
        )
        .body(PASSWORD)
        .hashes(),
        Route::new(
            "POST /password_reset",
            request,
            "Have a link mailed that resets a password",
        )
        .body(ADDRESS)
        .statuses(&[StatusCode::ACCEPTED]),
    ]
}

fn token(call: &Call) -> ApiResult<Uuid> {
    let text = call.parameter("token").unwrap_or_default();
    Uuid::try_parse(text).map_err(|_| {
        ApiError::new(StatusCode::UNPROCESSABLE_ENTITY, "The link is malformed")
            .about("token", text)
    })
}

/// Mail scanners open links, with `HEAD` or as a browser, so those only get a page with a button. A
/// webhook's callback is in no mail, and Cowbird calls it with `HEAD`.
fn open(_: Public, call: &Call) -> ApiResult<Outcome<Nothing>> {
    let accepted = call.header("accept").unwrap_or_default();
    let is_browser = accepted.contains("text/html") || call.header("sec-fetch-dest").is_some();
    let purpose = links::inspect(call.context(), token(call)?)?;
    if (call.is_head || is_browser) && !matches!(purpose, Purpose::WebhookCallback(_)) {
        return Ok(Outcome::Page(ui::opened_link_page(call, &purpose)));
    }
    follow(call)
}

/// A webhook's receiver is a program. Every other link is followed by a person, who gets a page.
fn follow(call: &Call) -> ApiResult<Outcome<Nothing>> {
    Ok(match links::follow(call.context(), token(call)?)? {
        Purpose::WebhookCallback(_) => {
            Outcome::Reply(Reply::ok("The user's status is WebhookError.", Nothing {}))
        }
        purpose => Outcome::Page(ui::followed_link_page(call, &purpose)),
    })
}

fn reset(_: Public, call: &Call) -> ApiResult<Outcome<Nothing>> {
    if call
        .fields()
        .is_ok_and(|fields| fields.has(ui::CONFIRMATION))
    {
        return follow(call);
    }
    let link = ResetLink::find(call.context(), token(call)?)?;
    let fields = call.fields()?;
    let is_from_page = fields.has("page");
    let password = match inputs::accounts::new_password(call.context(), &fields) {
        Ok(password) => password,
        Err(error) if is_from_page => {
            return Ok(Outcome::Page(ui::refused_password_page(call, error)));
        }
        Err(error) => return Err(error),
    };
    links::reset_password(call.context(), link, &password)?;
    let text = marked("The password was changed, and every session has ended.");
    Ok(if is_from_page {
        Outcome::Page(ui::notice_page(call, t("Password changed"), t(text)))
    } else {
        Outcome::Reply(Reply::ok(text, Nothing {}))
    })
}

/// The answer is the same whether or not the address is known.
fn request(_: Public, call: &Call) -> ApiResult<Reply<Nothing>> {
    let email = inputs::accounts::reset_address(call.context(), &call.fields()?)?;
    links::request_reset(call.context(), &email)?;
    let detail = "If an account has that address, a link is on its way.";
    Ok(Reply::new(StatusCode::ACCEPTED, detail, Nothing {}))
}
