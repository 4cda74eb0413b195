//! Signing in and out.

use actix_http::StatusCode;
use magpie_core::{Email, Secret, is_plain_name};
use schemars::JsonSchema;
use serde::Serialize;

use super::outside_sign_in;
use super::views::UserView;
use crate::http::{ApiResult, Fields, Nothing, Raw, Reply};
use crate::routing::{Call, Input, Public, Route};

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
        .statuses(&[StatusCode::FOUND]),
        // Where the StatusCode::TEMPORARY_REDIRECT of `POST /signin` leads.
        Route::new(
            "POST /providers/{provider_name}/signin",
            outside_sign_in::sign_in,
            "",
        ),
        Route::new("/signout", sign_out, "Clear the session cookie"),
        Route::new("/session", session, "Say who the caller is"),
    ]
}

fn sign_in_by_body(_: Public, call: &Call) -> ApiResult<Result<Reply<Nothing>, Raw>> {
    sign_in(call, &call.fields()?)
}

fn sign_in_by_query(_: Public, call: &Call) -> ApiResult<Result<Reply<Nothing>, Raw>> {
    sign_in(call, &call.query.iter().cloned().collect())
}

fn sign_in(call: &Call, fields: &Fields) -> ApiResult<Result<Reply<Nothing>, Raw>> {
    let provider = fields
        .get("provider_name")
        .map(|_| fields.words("provider_name", StatusCode::UNPROCESSABLE_ENTITY))
        .transpose()?;
    if let Some(name) = provider.filter(|name| !name.eq_ignore_ascii_case("ziggurat")) {
        let provider = call.auth().providers.named(name).ok_or_else(|| {
            fields.error(
                "provider_name",
                StatusCode::NOT_FOUND,
                format!("There is no provider {name:?}"),
            )
        })?;
        return Ok(Err(Raw::redirect(
            StatusCode::TEMPORARY_REDIRECT,
            format!(
                "{}/providers/{}/signin",
                call.config().urls.base,
                provider.name
            ),
        )));
    }
    let cookie = session_cookie(call, fields)?;
    Ok(Ok(
        Reply::ok("Login successful.", Nothing {}).with_cookies([cookie])
    ))
}

/// Checks `user_name` and `password`, and returns the `Set-Cookie` value.
pub(crate) fn session_cookie(call: &Call, fields: &Fields) -> ApiResult<String> {
    let login = fields.text("user_name", StatusCode::UNPROCESSABLE_ENTITY)?;
    if !is_plain_name(login) && login.parse::<Email>().is_err() {
        return Err(fields.error(
            "user_name",
            StatusCode::UNPROCESSABLE_ENTITY,
            "The user name is malformed",
        ));
    }
    if call.policy().anonymous().user().is_some_and(|it| {
        it.name.eq_ignore_ascii_case(login) || it.email.eq_ignore_ascii_case(login)
    }) {
        return Err(fields.error(
            "user_name",
            StatusCode::FORBIDDEN,
            "The anonymous user cannot sign in",
        ));
    }
    let password = if fields.get("password").is_some_and(|it| it == "") {
        Secret::new("")
    } else {
        fields.secret("password", StatusCode::UNPROCESSABLE_ENTITY)?
    };
    let limit = &call.auth().password_limit;
    let verified = limit.finish(
        limit.begin(call.policy(), login, call.address)?,
        call.store(),
        &password,
    )?;
    Ok(call.auth().sessions.cookie(verified.ticket))
}

fn sign_out(_: Public, call: &Call) -> ApiResult<Reply<Nothing>> {
    Ok(Reply::ok("You are signed out.", Nothing {})
        .with_cookies(call.auth().sessions.clearing(&call.config().urls.host)))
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
        .map(|user| UserView::whole(call, call.policy(), user));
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
