//! One resource: who can reach it, and deleting it.

use maud::html;

use super::form::{Form, ask, button};
use super::layout::{Page, link, searched, table};
use super::{done, editor, page_with_forms};
use crate::explanation::Reach;
use crate::explanation::counted;
use crate::http::{ApiResult, Fields, Raw};
use crate::routing::{Admin, Call, Route};

pub(super) fn routes() -> Vec<Route> {
    page_with_forms("/ui/resources/{resource_id}", view, delete).into()
}

fn view(_: &Admin, call: &Call, _: &Form) -> ApiResult<Page> {
    let resource = call.resource()?;
    let (reaches, controls) = searched(call, Reach::all(call.site(), resource).into_iter(), |it| {
        format!("{} {}", it.holder_type, it.holder_name)
    });
    let rows = reaches.into_iter().map(|it| html! {
        td { a href=(link(call, &editor::path(resource.root().name(), &format!("{}:{}", it.holder_type, it.holder_name)))) { (it.holder_type) " " (it.holder_name) } }
        td { @for ruling in it.permissions { div { strong { (ruling.permission) } span.muted { " — " (ruling.because) } } } }
    });
    let body = html! {
        section.card { (controls) (table(&["Who", "May"], "Nobody.", rows)) }
        (button("delete", "", "Delete this resource…"))
    };
    Ok(Page::new(
        "/services",
        format!("Who can reach {}?", resource.path()),
        body,
    ))
}

pub(super) fn delete(_: &Admin, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let resource = call.resource()?;
    let back = editor::path(
        resource.root().name(),
        call.query("holder").unwrap_or_default(),
    );
    let grants = resource.subtree().map(|it| it.grants().count()).sum();
    let loss = format!(
        "{} under it and {} go with it.",
        counted(resource.subtree().count().saturating_sub(1), "resource"),
        counted(grants, "grant")
    );
    if let Some(page) = ask(
        call,
        fields,
        &format!("Delete {}?", resource.path()),
        &loss,
        &back,
    ) {
        return Ok(page);
    }
    call.edit(|draft| draft.delete_resource(resource.id()))?;
    Ok(done(
        call,
        if resource.parent().is_some() {
            &back
        } else {
            "/services"
        },
    ))
}
