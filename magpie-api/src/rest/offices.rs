//! The stewards of resources, and the managers of groups.

use actix_http::StatusCode;
use magpie_core::stewardship::{Charge, Office};
use schemars::JsonSchema;
use serde::Serialize;

use crate::http::{ApiResult, Nothing, Reply};
use crate::inputs;
use crate::operations::offices;
use crate::routing::{Admin, Call, Input, Manager, Route, Steward};
use crate::views::OfficeView;

const HOLDER: &[Input] = &[
    Input::text("user_name", "The user."),
    Input::text("group_name", "The group, in place of a user."),
];

pub(super) fn routes() -> Vec<Route> {
    let created = &[StatusCode::CREATED];
    vec![
        Route::new(
            "GET /resources/{resource_id}/stewards",
            stewards,
            "List the stewards of a resource, and of those above it",
        ),
        Route::new(
            "POST /resources/{resource_id}/stewards",
            appoint,
            "Name a steward",
        )
        .body(HOLDER)
        .statuses(created),
        Route::new(
            "DELETE /resources/{resource_id}/stewards",
            dismiss,
            "Dismiss a steward",
        )
        .body(HOLDER),
        Route::new(
            "GET /groups/{group_name}/managers",
            managers,
            "List the managers of a group",
        ),
        Route::new(
            "POST /groups/{group_name}/managers",
            appoint,
            "Name a manager",
        )
        .body(HOLDER)
        .statuses(created),
        Route::new(
            "DELETE /groups/{group_name}/managers",
            dismiss,
            "Dismiss a manager",
        )
        .body(HOLDER),
    ]
}

#[derive(Serialize, JsonSchema)]
struct Stewards {
    /// The nearest come first.
    stewards: Vec<OfficeView>,
}

fn stewards(_: Steward, call: &Call) -> ApiResult<Reply<Stewards>> {
    let above = call.resource()?.ancestors();
    let stewards = above
        .flat_map(|it| OfficeView::all_of(call.policy(), Charge::Resource(it.id())))
        .collect();
    Ok(Reply::ok("These are its stewards.", Stewards { stewards }))
}

#[derive(Serialize, JsonSchema)]
struct Managers {
    managers: Vec<OfficeView>,
}

fn managers(_: Manager, call: &Call) -> ApiResult<Reply<Managers>> {
    let managers = OfficeView::all_of(call.policy(), Charge::Group(call.group()?.id));
    Ok(Reply::ok("These are its managers.", Managers { managers }))
}

fn office(call: &Call) -> ApiResult<Office> {
    let charge = match call.parameter("group_name") {
        Some(_) => Charge::Group(call.group()?.id),
        None => Charge::Resource(call.resource()?.id()),
    };
    let holder = inputs::access::holder(call.policy(), &call.fields()?)?;
    Ok(Office { holder, charge })
}

fn appoint(admin: Admin, call: &Call) -> ApiResult<Reply<OfficeView>> {
    let office = office(call)?;
    offices::appoint(&admin, call.context(), office)?;
    Ok(Reply::new(
        StatusCode::CREATED,
        "They are in charge of it.",
        OfficeView::new(call.policy(), office),
    ))
}

fn dismiss(admin: Admin, call: &Call) -> ApiResult<Reply<Nothing>> {
    offices::dismiss(&admin, call.context(), office(call)?)?;
    Ok(Reply::ok("They are no longer in charge of it.", Nothing {}))
}
