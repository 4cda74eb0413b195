//! Asking for access, and answering.

use maud::{Markup, html};

use super::form::{Form, action_of, unknown_action};
use super::layout::Page;
use super::routes::{done, page_with_forms};
use super::search::search;
use super::text::{t, tf};
use super::words::{USUAL_LEVELS, level_words};
use crate::http::{ApiResult, Fields, Raw};
use crate::inputs::access;
use crate::operations::access_requests;
use crate::routing::{Call, Route, SignedIn, StewardOfPart};
use crate::views::RequestView;

pub(super) fn routes() -> Vec<Route> {
    let pages = [
        page_with_forms("/ui/requests", list, answer),
        page_with_forms("/ui/requests/new", new, ask),
    ];
    pages.into_iter().flatten().collect()
}

fn new(_: &SignedIn, call: &Call, form: &Form) -> ApiResult<Page> {
    let body = html! { section.card.narrow {
        p { (t("Those who look after the data will read your name, the address and your reason.")) }
        (form.of("ask", t("Send the request"), |controls| html! {
            (controls.text("address", t("Address of the data"), call.query("address").unwrap_or_default()))
            (controls.area("reason", t("Why do you need it?"), ""))
        }))
    } };
    Ok(Page::new("", t("Ask for access"), body))
}

fn ask(caller: &SignedIn, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    crate::inputs::Reader::bad_request(fields).text("address")?;
    let wish = access::wish(call.context(), fields)?;
    access_requests::ask(caller, call.context(), wish, access::reason(fields)?)?;
    Ok(done(call, ""))
}

fn list(_: &StewardOfPart, call: &Call, form: &Form) -> ApiResult<Page> {
    let waiting = access_requests::to_answer(&call.admit()?, call.context())?;
    let is_empty = waiting.is_empty();
    let found = search(call, waiting, |request| {
        format!(
            "{} {} {}",
            request.created_at,
            request.user_name,
            request.resource_path.as_deref().unwrap_or_default()
        )
    });
    let body = html! {
        @if is_empty { section.card { p.muted { (t("No request waits.")) } } } @else { (found.controls) }
        @for request in &found.items { (card(request, form)) }
    };
    Ok(Page::new("/requests", t("Requests for access"), body))
}

fn card(request: &RequestView, form: &Form) -> Markup {
    let id = request.request_id;
    let path = request.resource_path.as_deref().unwrap_or_default();
    let asked = request
        .level
        .as_deref()
        .map_or_else(|| request.permissions.join(", "), level_words);
    let as_asked = ("", tf("As asked: {access}", &[("access", &asked)]));
    let levels = [as_asked]
        .into_iter()
        .chain(USUAL_LEVELS.map(|name| (name, level_words(name))));
    html! { section.card {
        h2 { (tf("{name} asks for {path}", &[("name", &request.user_name), ("path", &path)])) }
        p.muted { (request.created_at) @if let Some(address) = &request.address { " · " code { (address) } } }
        p.terms { (request.reason) }
        @if request.is_wider_than_needed {
            p.banner.bad { (tf("The address needs only a part of {path}. Type the resource to grant.", &[("path", &path)])) }
        }
        div.across {
            (form.of(&format!("approve {id}"), t("Approve"), |controls| html! {
                (controls.text("resource_path", t("Resource"), if request.is_wider_than_needed { "" } else { path }))
                (controls.choice("level", t("Level"), "", levels))
                (controls.date("until", t("Until (optional)")))
            }))
            (form.of(&format!("decline {id}"), t("Decline"), |controls| {
                controls.text("word", t("A word of explanation"), "")
            }))
        }
    } }
}

fn answer(_: &StewardOfPart, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let caller = call.admit()?;
    let (verb, id) = action_of(fields)
        .split_once(' ')
        .ok_or_else(unknown_action)?;
    let id = id.parse().map_err(|_| unknown_action())?;
    match verb {
        "approve" => {
            access_requests::approve(&caller, call.context(), id, &access::approval(fields)?)?
        }
        "decline" => access_requests::decline(&caller, call.context(), id, access::word(fields)?)?,
        _ => return Err(unknown_action()),
    }
    Ok(done(call, "/requests"))
}
