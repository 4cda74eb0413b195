//! The audit trail, and webhook calls that failed.

use magpie_services::program::percent_encode;
use maud::{Markup, html};

use super::form::{Form, button};
use super::layout::{Page, table};
use super::routes::{done, page, page_with_forms};
use super::text::{marked, t, tf, translated};
use crate::http::{ApiResult, Fields, Raw};
use crate::inputs::{self, Reader};
use crate::operations;
use crate::routing::{Admin, Call, Route};
use crate::views::{AuditEntry, FailedDelivery};

/// A field of the form that narrows the audit trail.
struct Filter {
    name: &'static str,
    label: &'static str,
    input_type: &'static str,
}

const FILTERS: [Filter; 4] = [
    Filter {
        name: "actor",
        label: marked("Changed by"),
        input_type: "text",
    },
    Filter {
        name: "resource",
        label: marked("Resource path"),
        input_type: "text",
    },
    Filter {
        name: "since",
        label: marked("Since"),
        input_type: "date",
    },
    Filter {
        name: "until",
        label: marked("Until"),
        input_type: "date",
    },
];

pub(super) fn routes() -> Vec<Route> {
    page_with_forms("/ui/webhooks", webhooks, retry)
        .into_iter()
        .chain([page("/ui/audit", audit)])
        .collect()
}

fn audit(admin: &Admin, call: &Call, _: &Form) -> ApiResult<Page> {
    let typed = |name| call.query(name).unwrap_or_default();
    let kept_filters = FILTERS
        .map(|Filter { name, .. }| format!("{name}={}", percent_encode(typed(name))))
        .join("&");
    let outcome = inputs::queries::audit_query(call)
        .and_then(|query| Ok(operations::audit::page(admin, call.context(), &query)?));
    let body = html! {
        section.card {
            form.bar {
                @for Filter { name, label, input_type } in FILTERS {
                    label { (t(label)) input type=(input_type) name=(name) value=(typed(name)); }
                }
                button.quiet { (t("Filter")) }
            }
            @match outcome {
                Err(error) => p.error role="alert" { "⚠ " (translated(&error.detail)) },
                Ok(page) => {
                    @let rows = page.entries.iter().map(audit_row);
                    (table(&[t("When"), t("Who"), t("What")], t("No change matches."), rows))
                    @if let Some(next) = page.next {
                        a href={ "?" (kept_filters) "&before=" (next) } rel="next" {
                            (t("Older changes"))
                        }
                    }
                }
            }
        }
    };
    Ok(Page::new("/audit", t("Audit trail"), body))
}

fn audit_row(entry: &AuditEntry) -> Markup {
    html! {
        td.time { (entry.time) }
        td { (entry.actor) }
        td { (translated(&entry.summary)) }
    }
}

fn webhooks(admin: &Admin, call: &Call, _: &Form) -> ApiResult<Page> {
    let deliveries = operations::webhooks::failed(admin, call.context())?;
    let heads = [
        t("When"),
        t("Webhook"),
        t("Error"),
        t("Attempts"),
        t("Action"),
    ];
    let rows = deliveries.into_iter().map(delivery_row);
    let body = html! { section.card { (table(&heads, t("No call has failed."), rows)) } };
    Ok(Page::new("/webhooks", t("Failed webhooks"), body))
}

fn delivery_row(delivery: FailedDelivery) -> Markup {
    let attempts = if delivery.given_up {
        tf("{count}, given up", &[("count", &delivery.attempts)])
    } else {
        tf("{count}, still trying", &[("count", &delivery.attempts)])
    };
    html! {
        td.time { (delivery.created_at) }
        td { (delivery.name) br; span.muted { (delivery.event) } }
        td { (delivery.error.unwrap_or_default()) }
        td { (attempts) }
        td { (button("retry", &delivery.delivery_id, t("Send again"))) }
    }
}

fn retry(admin: &Admin, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let delivery = Reader::bad_request(fields).words("subject")?;
    operations::webhooks::resend(admin, call.context(), delivery)?;
    Ok(done(call, "/webhooks"))
}
