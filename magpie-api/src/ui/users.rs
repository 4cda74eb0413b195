//! The list of users, with the registrations that wait.

use actix_http::StatusCode;
use maud::html;

use super::form::{Form, ask, button, filled};
use super::layout::{Page, item, link, searched, table};
use super::{action_of, done, page_with_forms, unknown_action};
use crate::http::{ApiResult, Fields, Raw};
use crate::rest::users::create_user;
use crate::routing::{Admin, Call, Route};

pub(super) fn routes() -> Vec<Route> {
    page_with_forms("/ui/users", view, act)
        .map(Route::hashes_on_post)
        .into()
}

fn view(_: &Admin, call: &Call, form: &Form) -> ApiResult<Page> {
    let (policy, waiting) = (call.policy(), call.store().registrations()?);
    let (users, controls) = searched(call, policy.users(), |user| {
        format!("{} {}", user.name, user.email)
    });
    let rows = users.into_iter().map(|user| {
        html! {
            td { a href=(link(call, &item("/users", &user.name))) { (user.name) } } td { (user.email) }
            td { (policy.groups_of(user.id).map(|group| group.name.as_str()).collect::<Vec<_>>().join(", ")) }
            td { @if user.disabled { span.tag.bad { "Disabled" } } @else { "Active" } }
        }
    });
    let applicants = waiting.iter().map(|it| html! {
        td { (it.user_name) } td { (it.email) }
        td { @if it.is_confirmed() { "Address confirmed" } @else { "Address not yet confirmed" } }
        td { @if it.is_confirmed() { (button("approve", &it.user_name, "Approve")) " " } (button("decline", &it.user_name, "Decline…")) }
    });
    let body = html! {
        @if !waiting.is_empty() { section.card { h2 { "Waiting for approval" } (table(&["Name", "E-mail", "State", "Action"], "", applicants)) } }
        section.card { (controls) (table(&["Name", "E-mail", "Groups", "State"], "No user matches.", rows)) }
        section.card.across { h2 { "Add a user" }
            (form.of("add", "Add user", |it| html! {
                (it.text("user_name", "User name", "")) (it.text("email", "E-mail", "")) (it.password("Password (optional)", "new-password"))
                (it.choice("group_name", "Group", "", [("", "None")].into_iter().chain(policy.groups().map(|it| (&*it.name, &*it.name)))))
            }))
        }
    };
    Ok(Page::new("/users", "Users", body))
}

fn act(admin: &Admin, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    match action_of(fields) {
        "add" => create_user(
            admin,
            call,
            &filled(fields, &["user_name", "email", "password", "group_name"]),
        )
        .map(drop)?,
        "approve" => call.write(|it| {
            Ok(it.approve_registration(
                fields.text("subject", StatusCode::BAD_REQUEST)?,
                call.config().registration_steps,
            )?)
        })?,
        "decline" => {
            let name = fields.text("subject", StatusCode::BAD_REQUEST)?;
            if let Some(page) = ask(
                call,
                fields,
                &format!("Decline {name}?"),
                "The registration is deleted, and the applicant is told.",
                "/users",
            ) {
                return Ok(page);
            }
            call.write(|it| Ok(it.decline_registration(name)?))?;
        }
        _ => return Err(unknown_action()),
    }
    Ok(done(call, "/users"))
}
