//! Personal tokens.

use actix_http::StatusCode;
use magpie_core::TokenId;
use schemars::JsonSchema;
use serde::Serialize;

use crate::http::{ApiError, ApiResult, Nothing, Reply};
use crate::inputs;
use crate::operations::tokens;
use crate::routing::{Call, Input, Owner, Route};
use crate::views::TokenView;

const NEW: &[Input] = &[
    Input::text("name", "A label.").required(),
    Input::of("integer", "expires_in", "Seconds until it stops working."),
    Input::of(
        "array",
        "services",
        "The names of the only services that it works on.",
    ),
    Input::of(
        "array",
        "permissions",
        "The names of the only permissions that it gives.",
    ),
];

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new(
            "POST /users/{user_name}/tokens",
            create,
            "Create a token; its secret is shown this once",
        )
        .body(NEW)
        .statuses(&[StatusCode::CREATED]),
        Route::new(
            "GET /users/{user_name}/tokens",
            list,
            "List a user's tokens",
        ),
        Route::new(
            "DELETE /users/{user_name}/tokens/{token_id}",
            revoke,
            "Revoke a token",
        ),
    ]
}

#[derive(Serialize, JsonSchema)]
struct OneToken {
    token: TokenView,
}

#[derive(Serialize, JsonSchema)]
struct Tokens {
    tokens: Vec<TokenView>,
}

fn create(owner: Owner, call: &Call) -> ApiResult<Reply<OneToken>> {
    let new = inputs::tokens::new_token(call.context(), &call.fields()?)?;
    let token = tokens::create(&owner, call.context(), call.user()?.id, &new)?;
    let detail = "The token was created. Its secret is not shown again.";
    Ok(Reply::new(StatusCode::CREATED, detail, OneToken { token }))
}

fn list(_: Owner, call: &Call) -> ApiResult<Reply<Tokens>> {
    let tokens = call
        .policy()
        .tokens_of(call.user()?.id)
        .map(|token| TokenView::new(call.policy(), token, None))
        .collect();
    Ok(Reply::ok("These are the user's tokens.", Tokens { tokens }))
}

fn revoke(owner: Owner, call: &Call) -> ApiResult<Reply<Nothing>> {
    let Some(id) = call.parameter("token_id").and_then(|id| id.parse().ok()) else {
        return Err(ApiError::new(
            StatusCode::NOT_FOUND,
            "There is no such token",
        ));
    };
    tokens::revoke(&owner, call.context(), call.user()?.id, TokenId::new(id))?;
    Ok(Reply::ok("The token was revoked.", Nothing {}))
}
