//! Signing in and out.

use actix_http::StatusCode;
use schemars::JsonSchema;
use serde::Serialize;

use super::outcome::Outcome;
use super::outside_sign_in;
use crate::http::{ApiResult, Fields, Nothing, Raw, Reply};
use crate::inputs::{self, Reader};
use crate::operations::{sessions, users};
use crate::routing::{Call, Input, Public, Route};
use crate::views::UserView;

const CREDENTIALS: &[Input] = &[
    Input::text("user_name", "A name or an e-mail address.").required(),
    Input::text("password", "The password.").required(),
    Input::text(
        "provider_name",
        "`ziggurat`, the default, or an outside provider to be redirected to.",
    ),
];

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new(
            "POST /signin",
            sign_in_by_body,
            "Sign in, and get the session cookie",
        )
        .body(CREDENTIALS)
        .statuses(&[StatusCode::OK, StatusCode::TEMPORARY_REDIRECT])
        .hashes(),
        Route::new(
            "GET /signin",
            sign_in_by_query,
            "Sign in with the credentials in the query",
        )
        .query(CREDENTIALS)
        .statuses(&[StatusCode::OK, StatusCode::TEMPORARY_REDIRECT])
        .hashes(),
        Route::new("GET /providers", providers, "List the ways to sign in"),
        Route::new(
            "GET /providers/{provider_name}/signin",
            outside_sign_in::sign_in,
            "Sign in through an outside provider",
        )
        .statuses(&[StatusCode::FOUND])
        .calls_provider(),
        // Where the StatusCode::TEMPORARY_REDIRECT of `POST /signin` leads.
        Route::new(
            "POST /providers/{provider_name}/signin",
            outside_sign_in::sign_in,
            "",
        )
        .calls_provider(),
        Route::new("/signout", sign_out, "Clear the session cookie"),
        Route::new("/session", session, "Say who the caller is"),
    ]
}

fn sign_in_by_body(_: Public, call: &Call) -> ApiResult<Outcome<Nothing>> {
    sign_in(call, &call.fields()?)
}

fn sign_in_by_query(_: Public, call: &Call) -> ApiResult<Outcome<Nothing>> {
    sign_in(call, &call.query.iter().cloned().collect())
}

fn sign_in(call: &Call, fields: &Fields) -> ApiResult<Outcome<Nothing>> {
    // Python Magpie calls its own store of passwords `ziggurat`.
    if let Some(name) = Reader::unprocessable(fields).optional_words("provider_name")?
        && !name.eq_ignore_ascii_case("ziggurat")
    {
        let Some(provider) = call.auth().providers.named(name) else {
            let detail = format!("There is no provider {name:?}");
            return Err(fields.error("provider_name", StatusCode::NOT_FOUND, detail));
        };
        let url = format!(
            "{}/providers/{}/signin",
            call.config().urls.base,
            provider.name
        );
        return Ok(Outcome::Redirect(Raw::redirect(
            StatusCode::TEMPORARY_REDIRECT,
            url,
        )));
    }
    let credentials = inputs::accounts::credentials(call.context(), fields)?;
    let cookie = sessions::sign_in(call.context(), &credentials)?;
    let reply = Reply::ok("Login successful.", Nothing {});
    Ok(Outcome::Reply(reply.with_cookies([cookie])))
}

fn sign_out(_: Public, call: &Call) -> ApiResult<Reply<Nothing>> {
    let cookies = sessions::sign_out(call.context());
    Ok(Reply::ok("You are signed out.", Nothing {}).with_cookies(cookies))
}

#[derive(Serialize, JsonSchema)]
struct Session {
    authenticated: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    user: Option<UserView>,
}

fn session(_: Public, call: &Call) -> ApiResult<Reply<Session>> {
    let user = call
        .account()
        .map(|user| users::describe(call.context(), call.policy(), user));
    Ok(Reply::ok(
        "This is the session.",
        Session {
            authenticated: user.is_some(),
            user,
        },
    ))
}

#[derive(Serialize, JsonSchema)]
struct Providers {
    providers: ProviderNames,
}

#[derive(Serialize, JsonSchema)]
struct ProviderNames {
    internal: [&'static str; 1],
    external: Vec<String>,
}

fn providers(_: Public, call: &Call) -> ApiResult<Reply<Providers>> {
    let external = call
        .auth()
        .providers
        .all()
        .iter()
        .map(|provider| provider.display_name.clone())
        .collect();
    Ok(Reply::ok(
        "These are the providers.",
        Providers {
            providers: ProviderNames {
                internal: ["Ziggurat"],
                external,
            },
        },
    ))
}
