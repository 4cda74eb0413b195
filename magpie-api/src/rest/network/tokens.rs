//! Keys, and access tokens in both directions.

use actix_http::StatusCode;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::auth::network::{PublicKey, hash_of};
use crate::http::{ApiError, ApiResult, Nothing, Reply};
use crate::inputs::Reader;
use crate::inputs::network::node_in_path;
use crate::operations::OperationError;
use crate::operations::network::tokens;
use crate::routing::{Admin, Call, Input, Public, Route, SignedIn};

pub(super) const JWT: &[Input] =
    &[Input::text("token", "A JWT that another node has signed for this one.").required()];
const WHICH: &[Input] = &[Input::flag(
    "expired_only",
    "Keep the tokens that still work.",
)];

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new(
            "GET /network/jwks",
            keys,
            "Give the public keys of this node",
        ),
        Route::new(
            "POST /network/token",
            issue,
            "Trade another node's JWT for a token; the user's last one ends",
        )
        .body(JWT)
        .statuses(&[StatusCode::CREATED]),
        Route::new(
            "DELETE /network/token",
            revoke,
            "End the token of the user in another node's JWT",
        )
        .body(JWT),
        Route::new(
            "DELETE /network/tokens",
            purge,
            "End the tokens of all remote users",
        )
        .query(WHICH)
        .body(WHICH),
        Route::new(
            "GET /network/nodes/{node_name}/token",
            ask,
            "Get the caller a token for another node",
        ),
        Route::new(
            "DELETE /network/nodes/{node_name}/token",
            end,
            "End the caller's token on another node",
        ),
        Route::new(
            "GET /network/decode_jwt",
            decode,
            "Check another node's JWT, and give its claims",
        )
        .query(JWT),
    ]
}

#[derive(Serialize, JsonSchema)]
struct Keys {
    keys: Vec<PublicKey>,
}

fn keys(_: Public, call: &Call) -> ApiResult<Reply<Keys>> {
    let keys = call.context().own_node()?.public_keys();
    Ok(Reply::ok("These are the keys.", Keys { keys }))
}

#[derive(Serialize, JsonSchema)]
struct AccessToken {
    /// A UUID, for `Authorization: Bearer`.
    token: String,
}

fn issue(_: Public, call: &Call) -> ApiResult<Reply<AccessToken>> {
    call.context().own_node()?;
    let token = tokens::issue(
        call.context(),
        Reader::bad_request(&call.fields()?).text("token")?,
    )?
    .to_string();
    Ok(Reply::new(
        StatusCode::CREATED,
        "The token was created.",
        AccessToken { token },
    ))
}

fn revoke(_: Public, call: &Call) -> ApiResult<Reply<Nothing>> {
    call.context().own_node()?;
    tokens::revoke(
        call.context(),
        Reader::bad_request(&call.fields()?).text("token")?,
    )?;
    Ok(Reply::ok("The token has ended.", Nothing {}))
}

#[derive(Serialize, JsonSchema)]
struct Purged {
    deleted: usize,
}

fn purge(admin: Admin, call: &Call) -> ApiResult<Reply<Purged>> {
    let only_expired =
        call.exact_flag("expired_only") || call.fields()?.flag("expired_only") == Some(true);
    let deleted = tokens::purge(&admin, call.context(), only_expired)?;
    Ok(Reply::ok("The tokens have ended.", Purged { deleted }))
}

fn ask(caller: SignedIn, call: &Call) -> ApiResult<Reply<AccessToken>> {
    let token = tokens::ask(&caller, call.context(), node_in_path(call)?)?.to_string();
    Ok(Reply::ok(
        "This is the node's token.",
        AccessToken { token },
    ))
}

fn end(caller: SignedIn, call: &Call) -> ApiResult<Reply<Nothing>> {
    tokens::end(&caller, call.context(), node_in_path(call)?)?;
    Ok(Reply::ok("The token has ended.", Nothing {}))
}

#[derive(Serialize, JsonSchema)]
struct Decoded {
    jwt_content: Map<String, Value>,
}

fn decode(_: Admin, call: &Call) -> ApiResult<Reply<Decoded>> {
    let claims = call
        .context()
        .own_node()?
        .verify(call.policy(), call.query("token").unwrap_or_default());
    let jwt_content = claims
        .map_err(|fault| ApiError::new(StatusCode::BAD_REQUEST, fault))?
        .all;
    Ok(Reply::ok("The JWT is valid.", Decoded { jwt_content }))
}

/// Trades a network token for the `Set-Cookie` value of a session that ends with it.
pub(crate) fn sign_in(call: &Call) -> ApiResult<String> {
    let own = call.context().own_node()?;
    if call.is_cross_site() {
        return Err(OperationError::CrossSiteSignIn.into());
    }
    let header = call
        .header("authorization")
        .and_then(|value| value.split_once(' '));
    let Some((_, token)) = header.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
    else {
        return Err(ApiError::new(
            StatusCode::BAD_REQUEST,
            "Send the network token as Authorization: Bearer",
        ));
    };
    let caller = hash_of(token.as_bytes()).and_then(|hash| own.caller(call.policy(), hash, None));
    let cookie = caller.and_then(|caller| call.auth().sessions.cookie_of(caller, call.policy()));
    cookie.ok_or_else(|| {
        ApiError::new(
            StatusCode::UNAUTHORIZED,
            "The network token is unknown, replaced or expired",
        )
    })
}
