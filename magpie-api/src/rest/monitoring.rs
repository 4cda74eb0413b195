//! For operators: the audit trail, failed webhooks and metrics.

use actix_http::StatusCode;
use schemars::JsonSchema;
use serde::Serialize;

use crate::http::{ApiResult, Nothing, Raw, Reply};
use crate::routing::{Admin, Call, Input, Route, Scraper};
use crate::views::{AuditPage, FailedDelivery};
use crate::{inputs, operations};

const FILTER: &[Input] = &[
    Input::text("actor", "Only this user's changes."),
    Input::of(
        "integer",
        "resource_id",
        "Only changes to this resource, or under it.",
    ),
    Input::text("resource", "The same, by its path of names."),
    Input::text("since", "A date or an RFC 3339 time."),
    Input::text("until", "A date or an RFC 3339 time."),
    Input::of("integer", "before", "The `next` of the page before."),
    Input::of("integer", "limit", "Entries in a page: 100, or up to 1000."),
];

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new(
            "GET /audit",
            audit,
            "List who changed what and when, newest first",
        )
        .query(FILTER),
        Route::new(
            "GET /webhooks/failed",
            failed,
            "List the webhook calls that have failed",
        ),
        Route::new(
            "POST /webhooks/failed/{delivery}/retry",
            retry,
            "Send a failed webhook call again",
        )
        .statuses(&[StatusCode::ACCEPTED]),
        Route::new("GET /metrics", metrics, "Give metrics for Prometheus").diagnostic(),
    ]
}

fn audit(admin: Admin, call: &Call) -> ApiResult<Reply<AuditPage>> {
    let query = inputs::queries::audit_query(call)?;
    let page = operations::audit::page(&admin, call.context(), &query)?;
    Ok(Reply::ok("These changes were made.", page))
}

#[derive(Serialize, JsonSchema)]
struct FailedDeliveries {
    deliveries: Vec<FailedDelivery>,
}

fn failed(admin: Admin, call: &Call) -> ApiResult<Reply<FailedDeliveries>> {
    let deliveries = operations::webhooks::failed(&admin, call.context())?;
    Ok(Reply::ok(
        "These calls have failed.",
        FailedDeliveries { deliveries },
    ))
}

fn retry(admin: Admin, call: &Call) -> ApiResult<Reply<Nothing>> {
    operations::webhooks::resend(&admin, call.context(), call.word("delivery")?)?;
    Ok(Reply::new(
        StatusCode::ACCEPTED,
        "The call is queued again.",
        Nothing {},
    ))
}

fn metrics(_: Scraper, call: &Call) -> ApiResult<Raw> {
    Ok(Raw::new(
        StatusCode::OK,
        "text/plain; version=0.0.4; charset=utf-8",
        call.facilities.observer.render(&call.facilities.policy),
    ))
}
