//! The front page: a user's data and requests, and what they are in charge of.

use magpie_core::{Holder, Resource};
use maud::{Markup, html};

use super::form::Form;
use super::layout::{Page, item, link, table};
use super::routes::{done, page_with_forms};
use super::text::{t, tf};
use super::{attention, editor, reach};
use crate::http::{ApiResult, Fields, Raw};
use crate::inputs::Reader;
use crate::operations::access_requests;
use crate::routing::{Call, Public, Route, SignedIn};
use crate::views::RequestView;

pub(super) fn routes() -> Vec<Route> {
    page_with_forms("/ui", |_: &Public, call, _: &Form| page(call), withdraw).into()
}

pub(super) fn page(call: &Call) -> ApiResult<Page> {
    let Ok(caller) = call.admit::<SignedIn>() else {
        let body = html! { section.card.narrow {
            p { (t("Magpie decides who may use this site's data and services.")) }
            a.button href=(link(call, "/login")) { (t("Sign in")) }
        } };
        return Ok(Page::new("", t("Welcome"), body));
    };
    let is_administrator = call.principal().is_administrator();
    let own_requests = access_requests::own(&caller, call.context())?;
    let body = html! {
        (attention::section(call, &caller)?)
        (charges(call))
        @if !is_administrator {
            section.card {
                h2 { (t("My data")) }
                (reach::of(call, &caller.0))
                p.muted { (t("Paste an address into QGIS, xarray or a browser. A script signs in with a token.")) }
                div.bar {
                    a.button.quiet href=(link(call, "/users/current")) { (t("Create a token")) }
                    a.button.quiet href=(link(call, "/requests/new")) { (t("Ask for access")) }
                }
            }
        }
        @if !own_requests.is_empty() {
            section.card {
                h2 { (t("My requests")) }
                (table(&[t("For"), t("When"), t("State"), t("Action")], "", own_requests.iter().rev().map(|it| request_row(call, it))))
            }
        }
    };
    Ok(Page::new(
        "/",
        tf("Hello, {name}", &[("name", &caller.0.name)]),
        body,
    ))
}

fn charges(call: &Call) -> Markup {
    let authority = call.authority();
    let mut resources = authority.resources(call.policy());
    resources.sort_by_cached_key(|resource| resource.path());
    let groups = authority.groups();
    let groups: Vec<_> = groups
        .filter_map(|id| call.policy().holder_name(Holder::Group(id)))
        .collect();
    let editor_of = |resource: &Resource<'_>| link(call, &editor::path(resource.root().name(), ""));
    html! {
        @if !resources.is_empty() || !groups.is_empty() {
            section.card {
                h2 { (t("In your charge")) }
                div.bar {
                    @for resource in &resources { a.button.quiet href=(editor_of(resource)) { (resource.path()) } }
                    @for name in groups {
                        a.button.quiet href=(link(call, &item("/groups", name))) { (tf("group {name}", &[("name", &name)])) }
                    }
                }
            }
        }
    }
}

fn request_row(call: &Call, request: &RequestView) -> Markup {
    let state = match request.status {
        "waiting" => t("Waiting"),
        "approved" => t("Approved"),
        "declined" => t("Declined"),
        _ => t("Withdrawn"),
    };
    let word = request.word.as_deref().filter(|word| !word.is_empty());
    html! {
        td { code { (request.address.as_deref().or(request.resource_path.as_deref()).unwrap_or_default()) } }
        td.time { (request.created_at) }
        td { (state) @if let Some(word) = word { p.terms.muted { (word) } } }
        td { @if request.word.is_none() {
            // The page is also at the site's root, which takes no form.
            form.inline method="post" action=(link(call, "")) {
                button.quiet name="subject" value=(request.request_id) { (t("Withdraw")) }
            }
         } }
    }
}

fn withdraw(_: &Public, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let id = Reader::bad_request(fields).parsed("subject")?;
    access_requests::withdraw(&call.admit()?, call.context(), id)?;
    Ok(done(call, ""))
}
