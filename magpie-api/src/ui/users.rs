//! The list of users, with the registrations that wait.

use magpie_core::User;
use magpie_store::program::Registration;
use maud::{Markup, html};

use super::form::{
    Confirmation, Form, action_of, button, filled, is_confirmed, subject_of, unknown_action,
};
use super::layout::{Page, item, link, table};
use super::routes::{done, page_with_forms};
use super::search::search;
use super::text::{t, tf};
use crate::http::{ApiResult, Fields, Raw};
use crate::inputs;
use crate::operations::{registrations, users};
use crate::routing::{Admin, Call, Route};

pub(super) fn routes() -> Vec<Route> {
    page_with_forms("/ui/users", view, act)
        .map(Route::hashes_on_post)
        .into()
}

fn view(_: &Admin, call: &Call, form: &Form) -> ApiResult<Page> {
    let policy = call.policy();
    let waiting = call.store().registrations()?;
    let applicants = waiting.iter().map(applicant_row);
    let found = search(call, policy.users(), |user| {
        format!("{} {}", user.name, user.email)
    });
    let rows = found.items.iter().map(|user| user_row(call, user));
    let groups = policy
        .groups()
        .map(|group| (&*group.name, group.name.clone()));
    let groups = [("", t("None"))].into_iter().chain(groups);
    let body = html! {
        @if !waiting.is_empty() {
            section.card {
                h2 { (t("Waiting for approval")) }
                (table(&[t("Name"), t("E-mail"), t("State"), t("Action")], "", applicants))
            }
        }
        section.card {
            (found.controls)
            (table(&[t("Name"), t("E-mail"), t("Groups"), t("State")], t("No user matches."), rows))
        }
        section.card.across {
            h2 { (t("Add a user")) }
            (form.of("add", t("Add user"), |controls| html! {
                (controls.text("user_name", t("User name"), ""))
                (controls.text("email", t("E-mail"), ""))
                (controls.password(t("Password (optional)"), "new-password"))
                (controls.choice("group_name", t("Group"), "", groups))
            }))
        }
    };
    Ok(Page::new("/users", t("Users"), body))
}

fn user_row(call: &Call, user: &User) -> Markup {
    let groups = call.policy().groups_of(user.id);
    let groups: Vec<_> = groups.map(|group| group.name.as_str()).collect();
    html! {
        td { a href=(link(call, &item("/users", &user.name))) { (user.name) } }
        td { (user.email) }
        td { (groups.join(", ")) }
        td { @if user.disabled { span.tag.bad { (t("Disabled")) } } @else { (t("Active")) } }
    }
}

fn applicant_row(applicant: &Registration) -> Markup {
    let is_confirmed = applicant.is_confirmed();
    html! {
        td { (applicant.user_name) }
        td { (applicant.email) }
        td { @if is_confirmed { (t("Address confirmed")) } @else { (t("Address not yet confirmed")) } }
        td {
            @if is_confirmed { (button("approve", &applicant.user_name, t("Approve"))) " " }
            (button("decline", &applicant.user_name, t("Decline…")))
        }
    }
}

fn act(admin: &Admin, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let context = call.context();
    match action_of(fields) {
        "add" => {
            let fields = filled(fields, &["user_name", "email", "password", "group_name"]);
            let new = inputs::accounts::new_user(context, &fields)?;
            users::create(admin, context, &new)?;
        }
        "approve" => registrations::approve(admin, context, subject_of(fields)?)?,
        "decline" if !is_confirmed(fields) => {
            let confirmation = Confirmation {
                question: &tf("Decline {name}?", &[("name", &subject_of(fields)?)]),
                loss: &t("The registration is deleted, and the applicant is told."),
                back: "/users",
            };
            return Ok(confirmation.ask(call, fields));
        }
        "decline" => registrations::decline(admin, context, subject_of(fields)?)?,
        _ => return Err(unknown_action()),
    }
    Ok(done(call, "/users"))
}
