//! The two ends of linking that are on the node which gives the account.

use actix_http::StatusCode;

use super::tokens::JWT;
use crate::http::{ApiResult, Nothing, Raw, Reply};
use crate::inputs::network::node_in_path;
use crate::operations::network::linking;
use crate::rest::outcome::Outcome;
use crate::routing::{Call, Route, SignedIn};
use crate::ui;

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new(
            "POST /network/nodes/{node_name}/link",
            start,
            "Send the caller to another node, to link an account there to this one",
        )
        .statuses(&[StatusCode::FOUND]),
        Route::new(
            "GET /network/link",
            finish,
            "Store the link to which the other node's user has consented",
        )
        .query(JWT),
    ]
}

fn start(caller: SignedIn, call: &Call) -> ApiResult<Raw> {
    let onward = linking::start(&caller, call.context(), node_in_path(call)?)?;
    Ok(Raw::redirect(StatusCode::FOUND, onward))
}

fn finish(caller: SignedIn, call: &Call) -> ApiResult<Outcome<Nothing>> {
    let outcome = linking::finish(
        &caller,
        call.context(),
        call.query("token").unwrap_or_default(),
    );
    if call
        .header("accept")
        .is_some_and(|accepted| accepted.starts_with("text/html"))
    {
        return Ok(Outcome::Page(ui::linked_page(
            call,
            outcome.map_err(Into::into),
        )));
    }
    outcome?;
    Ok(Outcome::Reply(Reply::ok(
        "The accounts are linked.",
        Nothing {},
    )))
}
