//! Personal tokens.

use actix_http::StatusCode;
use magpie_core::{Policy, Secret, Token, TokenId};
use magpie_store::NewToken;
use schemars::JsonSchema;
use serde::Serialize;

use crate::http::{ApiError, ApiResult, Fields, Nothing, Reply};
use crate::routing::{Call, Input, Owner, Route};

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

/// A token, by name.
#[derive(Serialize, JsonSchema)]
#[expect(missing_docs, reason = "the fields are those of a token")]
pub struct TokenView {
    pub token_id: u32,
    pub name: String,
    pub created_at: String,
    pub expires_at: Option<String>,
    pub services: Option<Vec<String>>,
    pub permissions: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub secret: Option<String>,
}

impl TokenView {
    /// The view, which shows the secret if one is given.
    pub fn new(policy: &Policy, token: &Token, secret: Option<&Secret>) -> Self {
        Self {
            token_id: token.id.get(),
            name: token.name.clone(),
            created_at: crate::time::format(token.created),
            expires_at: token.expires.map(crate::time::format),
            services: token.services.as_ref().map(|ids| {
                ids.iter()
                    .filter_map(|id| Some(policy.resource(*id)?.name().to_owned()))
                    .collect()
            }),
            permissions: token
                .permissions
                .as_ref()
                .map(|names| names.iter().map(ToString::to_string).collect()),
            secret: secret.map(|secret| secret.expose().to_owned()),
        }
    }
}

#[derive(Serialize, JsonSchema)]
struct OneToken {
    token: TokenView,
}

#[derive(Serialize, JsonSchema)]
struct Tokens {
    tokens: Vec<TokenView>,
}

/// A form gives a list as words separated by commas.
fn names(fields: &Fields, name: &'static str) -> ApiResult<Option<Vec<String>>> {
    match fields
        .get(name)
        .and_then(|value| value.as_str())
        .map(str::trim)
    {
        Some(words) => Ok((!words.is_empty()).then(|| {
            words
                .split(',')
                .map(|word| word.trim().to_owned())
                .collect()
        })),
        None => fields.typed(name, StatusCode::UNPROCESSABLE_ENTITY),
    }
}

pub(crate) fn create_token(_: &Owner, call: &Call, fields: &Fields) -> ApiResult<TokenView> {
    call.refuse_tokens()?;
    let (owner, mut wanted) = (call.user()?.id, NewToken::default());
    wanted.name = fields
        .text("name", StatusCode::UNPROCESSABLE_ENTITY)?
        .to_owned();
    wanted.expires_in = match fields.given("expires_in") {
        Some(value) if value.is_string() => {
            Some(fields.parsed("expires_in", StatusCode::UNPROCESSABLE_ENTITY)?)
        }
        Some(_) => fields.typed("expires_in", StatusCode::UNPROCESSABLE_ENTITY)?,
        None => None,
    };
    (wanted.services, wanted.permissions) =
        (names(fields, "services")?, names(fields, "permissions")?);
    call.write(|it| {
        Ok(it
            .create_token(owner, &wanted)
            .map(|(token, secret)| TokenView::new(it.policy(), &token, Some(&secret)))?)
    })
}

fn create(owner: Owner, call: &Call) -> ApiResult<Reply<OneToken>> {
    Ok(Reply::new(
        StatusCode::CREATED,
        "The token was created. Its secret is not shown again.",
        OneToken {
            token: create_token(&owner, call, &call.fields()?)?,
        },
    ))
}

fn list(_: Owner, call: &Call) -> ApiResult<Reply<Tokens>> {
    let tokens = call
        .policy()
        .tokens_of(call.user()?.id)
        .map(|token| TokenView::new(call.policy(), token, None))
        .collect();
    Ok(Reply::ok("These are the user's tokens.", Tokens { tokens }))
}

fn revoke(_: Owner, call: &Call) -> ApiResult<Reply<Nothing>> {
    let (owner, id) = (
        call.user()?.id,
        call.parameter("token_id").and_then(|id| id.parse().ok()),
    );
    let id = TokenId::new(
        id.ok_or_else(|| ApiError::new(StatusCode::NOT_FOUND, "There is no such token"))?,
    );
    call.write(|it| Ok(it.revoke_token(owner, id)?))
        .map(|()| Reply::ok("The token was revoked.", Nothing {}))
}
