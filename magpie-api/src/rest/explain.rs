//! Why a request is allowed or refused, and who can reach a resource.

use actix_http::StatusCode;
use schemars::JsonSchema;
use serde::Serialize;

use crate::explanation::{Explanation, Reach, Trial};
use crate::http::{ApiResult, Fields, Reply};
use crate::routing::{Admin, Call, Input, Route};

const TRIAL: &[Input] = &[
    Input::text(
        "user_name",
        "Who asks. By default, a caller without credentials.",
    ),
    Input::text("method", "By default, GET."),
    Input::text("target", "`/SERVICE/PATH?QUERY`, or a whole gateway URL.").required(),
    Input::text("body", "The request's body."),
    Input::text("content_type", "The type of that body."),
];

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new(
            "POST /explain",
            explain,
            "Judge a request as the gateway would, and give the rules behind the verdict",
        )
        .body(TRIAL),
        Route::new(
            "GET /resources/{resource_id}/access",
            access,
            "List who can do what on a resource, and through which grant",
        ),
    ]
}

pub(crate) fn explanation(_: &Admin, call: &Call, fields: &Fields) -> ApiResult<Explanation> {
    let user = match fields
        .optional_text("user_name", StatusCode::UNPROCESSABLE_ENTITY)?
        .filter(|name| !name.is_empty())
    {
        None => None,
        Some(name) => Some(call.policy().user_named(name).ok_or_else(|| {
            fields.error(
                "user_name",
                StatusCode::NOT_FOUND,
                format!("There is no user {name:?}"),
            )
        })?),
    };
    let trial = Trial {
        user,
        method: &fields
            .optional_text("method", StatusCode::UNPROCESSABLE_ENTITY)?
            .unwrap_or("GET")
            .to_uppercase(),
        target: call.config().urls.gateway_target(
            fields
                .text("target", StatusCode::UNPROCESSABLE_ENTITY)?
                .trim(),
        ),
        content_type: fields
            .optional_text("content_type", StatusCode::UNPROCESSABLE_ENTITY)?
            .unwrap_or_default(),
        body: fields
            .optional_text("body", StatusCode::UNPROCESSABLE_ENTITY)?
            .unwrap_or_default()
            .as_bytes(),
    };
    Ok(trial.explain(call.site()))
}

fn explain(admin: Admin, call: &Call) -> ApiResult<Reply<Explanation>> {
    Ok(Reply::ok(
        "This is the verdict.",
        explanation(&admin, call, &call.fields()?)?,
    ))
}

#[derive(Serialize, JsonSchema)]
struct Reaches {
    resource_id: u32,
    resource_path: String,
    access: Vec<Reach>,
}

fn access(_: Admin, call: &Call) -> ApiResult<Reply<Reaches>> {
    let resource = call.resource()?;
    let access = Reach::all(call.site(), resource);
    Ok(Reply::ok(
        "These users and groups have access.",
        Reaches {
            resource_id: resource.id().get(),
            resource_path: resource.path(),
            access,
        },
    ))
}
