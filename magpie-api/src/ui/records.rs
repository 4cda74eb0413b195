//! The audit trail, and webhook calls that failed.

use actix_http::StatusCode;
use magpie_services::program::percent_encode;
use maud::html;

use super::form::{Form, button};
use super::layout::{Page, table};
use super::{done, page, page_with_forms};
use crate::http::{ApiResult, Fields, Raw};
use crate::rest::operations::{audit_page, failed_deliveries, resend};
use crate::routing::{Admin, Call, Route};

const FILTERS: [(&str, &str, &str); 4] = [
    ("actor", "Changed by", "text"),
    ("resource", "Resource path", "text"),
    ("since", "Since", "date"),
    ("until", "Until", "date"),
];

pub(super) fn routes() -> Vec<Route> {
    page_with_forms("/ui/webhooks", webhooks, retry)
        .into_iter()
        .chain([page("/ui/audit", audit)])
        .collect()
}

fn audit(admin: &Admin, call: &Call, _: &Form) -> ApiResult<Page> {
    let typed = |name| call.query(name).unwrap_or_default();
    let filters = FILTERS
        .map(|(name, ..)| format!("{name}={}", percent_encode(typed(name))))
        .join("&");
    let body = html! { section.card {
        form.bar { @for (name, label, kind) in FILTERS { label { (label) input type=(kind) name=(name) value=(typed(name)); } } button.quiet { "Filter" } }
        @match audit_page(admin, call) {
            Err(error) => p.error role="alert" { "⚠ " (error.detail) },
            Ok(page) => {
                (table(&["When", "Who", "What"], "No change matches.", page.entries.iter().map(|it| html! { td.time { (it.time) } td { (it.actor) } td { (it.summary) } })))
                @if let Some(next) = page.next { a href={ "?" (filters) "&before=" (next) } rel="next" { "Older changes" } }
            }
        }
    } };
    Ok(Page::new("/audit", "Audit trail", body))
}

fn webhooks(admin: &Admin, call: &Call, _: &Form) -> ApiResult<Page> {
    let rows = failed_deliveries(admin, call)?.into_iter().map(|it| html! {
        td.time { (it.created_at) } td { (it.name) br; span.muted { (it.event) } } td { (it.error.unwrap_or_default()) }
        td { (it.attempts) @if it.given_up { ", given up" } @else { ", still trying" } } td { (button("retry", &it.delivery_id, "Send again")) }
    });
    let table = table(
        &["When", "Webhook", "Error", "Attempts", "Action"],
        "No call has failed.",
        rows,
    );
    Ok(Page::new(
        "/webhooks",
        "Failed webhooks",
        html! { section.card { (table) } },
    ))
}

fn retry(admin: &Admin, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    resend(
        admin,
        call,
        fields.words("subject", StatusCode::BAD_REQUEST)?,
    )
    .map(|()| done(call, "/webhooks"))
}
