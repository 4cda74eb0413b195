//! One resource: who can reach it, its stewards, and deleting it.

use magpie_core::stewardship::Charge;
use maud::html;

use super::form::{Confirmation, Form, action_of, button, is_confirmed};
use super::layout::{Page, link, table};
use super::routes::{done, page_with_forms};
use super::search::search;
use super::text::{t, tf, tn, translated};
use super::words::period_words;
use super::{editor, offices};
use crate::http::{ApiResult, Fields, Raw};
use crate::operations::resources;
use crate::routing::{Admin, Call, Route, Steward};
use crate::views::Reach;

pub(super) fn routes() -> Vec<Route> {
    page_with_forms("/ui/resources/{resource_id}", view, act).into()
}

fn view(_: &Steward, call: &Call, form: &Form) -> ApiResult<Page> {
    let resource = call.resource()?;
    let found = search(call, Reach::all(call.site(), resource), |reach| {
        format!("{} {}", reach.holder_type, reach.holder_name)
    });
    let rows = found.items.iter().map(|reach| {
        let holder = format!("{}:{}", reach.holder_type, reach.holder_name);
        let editor = editor::path(resource.root().name(), &holder);
        html! {
            td { a href=(link(call, &editor)) { (translated(reach.holder_type)) " " (reach.holder_name) } }
            td {
                @for ruling in &reach.permissions {
                    @let dates = ruling.grant.as_ref().map(|grant| period_words(grant.dates.period));
                    div {
                        strong { (ruling.permission) }
                        span.muted { " — " (translated(&ruling.because)) " " (dates.unwrap_or_default()) }
                    }
                }
            }
        }
    });
    let body = html! {
        section.card { (found.controls) (table(&[t("Who"), t("May")], t("Nobody."), rows)) }
        section.card {
            h2 { (t("Stewards")) }
            p.muted { (t("They grant and revoke here and below, and answer requests for access.")) }
            (offices::section(call, Charge::Resource(resource.id()), form))
        }
        @if call.principal().is_administrator() { (button("delete", "", t("Delete this resource…"))) }
    };
    Ok(Page::new(
        "/services",
        tf("Who can reach {path}?", &[("path", &resource.path())]),
        body,
    ))
}

fn act(_: &Steward, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    if !matches!(action_of(fields), "appoint" | "dismiss") {
        return delete(&call.admit()?, call, fields);
    }
    let id = call.resource()?.id();
    offices::act(call, Charge::Resource(id), fields)?;
    Ok(done(call, &format!("/resources/{id}")))
}

/// Deletes the resource or the service in the path, once that is confirmed.
pub(super) fn delete(admin: &Admin, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let resource = call.resource()?;
    let holder = call.query("holder").unwrap_or_default();
    let editor = editor::path(resource.root().name(), holder);
    if !is_confirmed(fields) {
        let below = resource.subtree().count().saturating_sub(1);
        let below = tn(below, "{count} resource", "{count} resources");
        let grants = resource.subtree().map(|node| node.grants().count()).sum();
        let grants = tn(grants, "{count} grant", "{count} grants");
        let confirmation = Confirmation {
            question: &tf("Delete {path}?", &[("path", &resource.path())]),
            loss: &tf(
                "{resources} under it and {grants} go with it.",
                &[("resources", &below), ("grants", &grants)],
            ),
            back: &editor,
        };
        return Ok(confirmation.ask(call, fields));
    }
    resources::delete(admin, call.context(), resource.id())?;
    let is_service = resource.parent().is_none();
    Ok(done(call, if is_service { "/services" } else { &editor }))
}
