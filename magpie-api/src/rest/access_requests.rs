//! Requests for access.

use actix_http::StatusCode;
use schemars::JsonSchema;
use serde::Serialize;

use super::permission_input::{FROM, UNTIL};
use crate::http::{ApiError, ApiResult, Nothing, Reply};
use crate::inputs::access;
use crate::operations::access_requests;
use crate::routing::{Call, Input, Route, SignedIn, StewardOfPart};
use crate::views::RequestView;

const WISH: &[Input] = &[
    Input::text(
        "resource_path",
        "The names from a service down, joined by `/`.",
    ),
    Input::text("level", "Such as `view`, `download` or `edit`."),
    Input::of(
        "array",
        "permissions",
        "Names of permissions, in place of a level.",
    ),
    Input::text(
        "address",
        "A gateway's address that was refused, in place of those three.",
    ),
    Input::text("reason", "Why, for those who answer.").required(),
];
const WORD: Input = Input::text("word", "What its user is told with the answer.");
const APPROVAL: &[Input] = &[
    Input::text("resource_path", "Another resource than was asked for."),
    Input::text("level", "Another level than was asked for."),
    FROM,
    UNTIL,
    WORD,
];

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new(
            "GET /access_requests",
            list,
            "List the requests that the caller may answer, and their own",
        ),
        Route::new("POST /access_requests", ask, "Ask for access")
            .body(WISH)
            .statuses(&[StatusCode::ACCEPTED]),
        Route::new(
            "DELETE /access_requests/{request_id}",
            withdraw,
            "Take one's own request back",
        ),
        Route::new(
            "POST /access_requests/{request_id}/approve",
            approve,
            "Approve a request",
        )
        .body(APPROVAL),
        Route::new(
            "POST /access_requests/{request_id}/decline",
            decline,
            "Decline a request",
        )
        .body(&[WORD]),
    ]
}

#[derive(Serialize, JsonSchema)]
struct Requests {
    /// Those that wait, and that the caller may answer.
    access_requests: Vec<RequestView>,
    /// The caller's own, with the answers of the last 30 days.
    own_requests: Vec<RequestView>,
}

fn list(caller: SignedIn, call: &Call) -> ApiResult<Reply<Requests>> {
    let requests = Requests {
        access_requests: access_requests::to_answer(&caller, call.context())?,
        own_requests: access_requests::own(&caller, call.context())?,
    };
    Ok(Reply::ok("These are the requests.", requests))
}

fn ask(caller: SignedIn, call: &Call) -> ApiResult<Reply<Nothing>> {
    let fields = call.fields()?;
    let wish = access::wish(call.context(), &fields)?;
    access_requests::ask(&caller, call.context(), wish, access::reason(&fields)?)?;
    Ok(Reply::new(
        StatusCode::ACCEPTED,
        "The request waits for an answer.",
        Nothing {},
    ))
}

fn id(call: &Call) -> ApiResult<u64> {
    let text = call.parameter("request_id").unwrap_or_default();
    text.parse().map_err(|_| {
        ApiError::new(
            StatusCode::UNPROCESSABLE_ENTITY,
            "The request_id in the path is malformed",
        )
        .about("request_id", text)
    })
}

fn withdraw(caller: SignedIn, call: &Call) -> ApiResult<Reply<Nothing>> {
    access_requests::withdraw(&caller, call.context(), id(call)?)?;
    Ok(Reply::ok("The request was withdrawn.", Nothing {}))
}

fn approve(_: StewardOfPart, call: &Call) -> ApiResult<Reply<Nothing>> {
    access_requests::approve(
        &call.admit()?,
        call.context(),
        id(call)?,
        &access::approval(&call.fields()?)?,
    )?;
    Ok(Reply::ok("The request was approved.", Nothing {}))
}

fn decline(_: StewardOfPart, call: &Call) -> ApiResult<Reply<Nothing>> {
    access_requests::decline(
        &call.admit()?,
        call.context(),
        id(call)?,
        access::word(&call.fields()?)?,
    )?;
    Ok(Reply::ok("The request was declined.", Nothing {}))
}
