//! One resource: who can reach it, and deleting it.

use maud::html;

use super::editor;
use super::form::{Confirmation, Form, button, is_confirmed};
use super::layout::{Page, link, table};
use super::routes::{done, page_with_forms};
use super::search::search;
use crate::http::{ApiResult, Fields, Raw};
use crate::operations::resources;
use crate::routing::{Admin, Call, Route};
use crate::views::{Reach, counted};

pub(super) fn routes() -> Vec<Route> {
    page_with_forms("/ui/resources/{resource_id}", view, delete).into()
}

fn view(_: &Admin, call: &Call, _: &Form) -> ApiResult<Page> {
    let resource = call.resource()?;
    let found = search(call, Reach::all(call.site(), resource), |reach| {
        format!("{} {}", reach.holder_type, reach.holder_name)
    });
    let rows = found.items.iter().map(|reach| {
        let holder = format!("{}:{}", reach.holder_type, reach.holder_name);
        let editor = editor::path(resource.root().name(), &holder);
        html! {
            td { a href=(link(call, &editor)) { (reach.holder_type) " " (reach.holder_name) } }
            td {
                @for ruling in &reach.permissions {
                    div { strong { (ruling.permission) } span.muted { " — " (ruling.because) } }
                }
            }
        }
    });
    let body = html! {
        section.card { (found.controls) (table(&["Who", "May"], "Nobody.", rows)) }
        (button("delete", "", "Delete this resource…"))
    };
    let title = format!("Who can reach {}?", resource.path());
    Ok(Page::new("/services", title, body))
}

/// Deletes the resource or the service in the path, once that is confirmed.
pub(super) fn delete(admin: &Admin, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let resource = call.resource()?;
    let holder = call.query("holder").unwrap_or_default();
    let editor = editor::path(resource.root().name(), holder);
    if !is_confirmed(fields) {
        let below = counted(resource.subtree().count().saturating_sub(1), "resource");
        let grants = resource.subtree().map(|node| node.grants().count()).sum();
        let grants = counted(grants, "grant");
        let confirmation = Confirmation {
            question: &format!("Delete {}?", resource.path()),
            loss: &format!("{below} under it and {grants} go with it."),
            back: &editor,
        };
        return Ok(confirmation.ask(call, fields));
    }
    resources::delete(admin, call.context(), resource.id())?;
    let is_service = resource.parent().is_none();
    Ok(done(call, if is_service { "/services" } else { &editor }))
}
