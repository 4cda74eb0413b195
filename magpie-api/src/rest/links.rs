//! One-time links, and the request for one that resets a password.

use actix_http::StatusCode;
use magpie_core::Email;
use magpie_store::Actor;
use magpie_store::program::Purpose;

use crate::http::{ApiError, ApiResult, Fields, Nothing, Raw, Reply};
use crate::routing::{Admin, Call, Input, Public, Route};
use crate::ui;

const PASSWORD: &[Input] = &[Input::text("password", "The new password.").required()];
const ADDRESS: &[Input] = &[Input::text("email", "The account's address.").required()];

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new(
            "GET /tmp/{token}",
            follow,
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

fn live_link(call: &Call) -> ApiResult<(String, Purpose)> {
    let text = call.parameter("token").unwrap_or_default();
    let token = uuid::Uuid::try_parse(text)
        .map_err(|_| {
            ApiError::new(StatusCode::UNPROCESSABLE_ENTITY, "The link is malformed")
                .about("token", text)
        })?
        .to_string();
    match call.store().link(&token)? {
        None => Err(ApiError::new(
            StatusCode::NOT_FOUND,
            "The link is unknown, or has been used",
        )),
        Some(link) if link.is_expired => {
            Err(ApiError::new(StatusCode::GONE, "The link has expired"))
        }
        Some(link) => Ok((token, link.purpose)),
    }
}

fn follow(_: Public, call: &Call) -> ApiResult<Result<Reply<Nothing>, Raw>> {
    let ((token, purpose), steps) = (live_link(call)?, call.config().registration_steps);
    let (title, text) = match purpose {
        Purpose::WebhookCallback(_) => {
            call.store()
                .write(&Actor::new("webhook receiver").quiet(), |it| {
                    it.follow_link(&token, steps, None)
                })?;
            return Ok(Ok(Reply::ok(
                "The user's status is WebhookError.",
                Nothing {},
            )));
        }
        // Only the form's answer uses this link up, so a mail scanner that opens it does no harm.
        Purpose::ResetPassword(..) => return Ok(Err(ui::new_password_page(call, None))),
        Purpose::Confirm(_) if steps.approval => (
            "Address confirmed",
            "An administrator will review your registration. You will get a mail.",
        ),
        Purpose::Confirm(_) => (
            "Address confirmed",
            "Your account is ready, and you can sign in.",
        ),
        Purpose::Approve(_) => call.admit::<Admin>().map(|_| {
            (
                "Registration approved",
                "The account exists, and its owner is being told.",
            )
        })?,
        Purpose::Decline(_) => call
            .admit::<Admin>()
            .map(|_| ("Registration declined", "The applicant is being told."))?,
        Purpose::AcceptTerms(..) => ("Terms accepted", "You are a member of the group."),
        _ => (
            "Address changed",
            "This is now the address of your account.",
        ),
    };
    call.write(|it| Ok(it.follow_link(&token, steps, None)?))?;
    Ok(Err(ui::notice_page(call, title, text)))
}

fn reset(_: Public, call: &Call) -> ApiResult<Result<Reply<Nothing>, Raw>> {
    let (token, Purpose::ResetPassword(..)) = live_link(call)? else {
        return Err(ApiError::new(
            StatusCode::NOT_FOUND,
            "The link does not reset a password",
        ));
    };
    let fields = call.fields()?;
    let hash = fields
        .secret("password", StatusCode::BAD_REQUEST)
        .and_then(|password| Ok(call.store().hash_password(&password)?));
    let is_page = fields.has("page");
    if let (Err(error), true) = (&hash, is_page) {
        return Ok(Err(ui::new_password_page(call, Some(error))));
    }
    call.write(|it| Ok(it.follow_link(&token, call.config().registration_steps, Some(&hash?))?))?;
    let text = "The password was changed, and every session has ended.";
    Ok(if is_page {
        Err(ui::notice_page(call, "Password changed", text))
    } else {
        Ok(Reply::ok(text, Nothing {}))
    })
}

pub(crate) fn request_reset(call: &Call, fields: &Fields) -> ApiResult<()> {
    if !call.config().has_mail {
        return Err(ApiError::new(
            StatusCode::NOT_FOUND,
            "This site sends no mail; ask an administrator for a new password",
        ));
    }
    let email = fields.parsed::<Email>("email", StatusCode::BAD_REQUEST)?;
    call.limit_mail(email.as_str())?;
    call.write(|it| Ok(it.request_password_reset(email.as_str())?))
}

/// The answer is the same whether or not the address is known.
fn request(_: Public, call: &Call) -> ApiResult<Reply<Nothing>> {
    request_reset(call, &call.fields()?).map(|()| {
        Reply::new(
            StatusCode::ACCEPTED,
            "If an account has that address, a link is on its way.",
            Nothing {},
        )
    })
}
