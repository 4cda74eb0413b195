//! Why a request is allowed or refused, and who can reach a resource.

use schemars::JsonSchema;
use serde::Serialize;

use crate::http::{ApiResult, Reply};
use crate::routing::{Admin, Call, Input, Route};
use crate::views::{Explanation, Reach};
use crate::{inputs, operations};

const TRIAL: &[Input] = &[
    Input::text(
        "user_name",
        "Who asks. By default, a caller without credentials.",
    ),
    Input::text("node_name", "The other node whose user that is."),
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

fn explain(admin: Admin, call: &Call) -> ApiResult<Reply<Explanation>> {
    let fields = call.fields()?;
    let trial = inputs::queries::trial(call.policy(), &fields)?;
    let explanation = operations::explain::explain(&admin, call.context(), trial);
    Ok(Reply::ok("This is the verdict.", explanation))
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
