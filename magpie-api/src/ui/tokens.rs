//! The tokens on an account's page.

use actix_http::StatusCode;
use magpie_core::{TokenId, User};
use maud::{Markup, html};

use super::done;
use super::form::{Form, ask, button, filled};
use super::layout::{Page, link, table};
use crate::http::{ApiResult, Fields, Raw};
use crate::rest::tokens::{TokenView, create_token};
use crate::routing::{Call, Owner};

const LIFETIMES: [(&str, &str); 4] = [
    ("2592000", "In 30 days"),
    ("86400", "In a day"),
    ("31536000", "In a year"),
    ("", "Never"),
];

pub(super) fn section(call: &Call, user: &User, form: &Form) -> Markup {
    let or_all = |names: Option<Vec<String>>| {
        names.map_or_else(|| "All".to_owned(), |names| names.join(", "))
    };
    let rows = call.policy().tokens_of(user.id).map(|token| TokenView::new(call.policy(), token, None)).map(|it| html! {
        td { (it.name) } td { (it.expires_at.as_deref().unwrap_or("Never")) } td { (or_all(it.services)) } td { (or_all(it.permissions)) }
        td { (button("revoke-token", &it.token_id.to_string(), "Revoke…")) }
    });
    html! {
        (table(&["Name", "Expires", "Services", "Permissions", "Action"], "A token lets a script in without your password.", rows))
        div.across { (form.of("create-token", "Create token", |it| html! {
            (it.text("name", "Name", "")) (it.choice("expires_in", "Expires", "2592000", LIFETIMES))
            (it.text("services", "Only these services", "")) (it.text("permissions", "Only these permissions", ""))
        })) }
    }
}

pub(super) fn create(owner: &Owner, call: &Call, fields: &Fields, back: &str) -> ApiResult<Raw> {
    let token = create_token(
        owner,
        call,
        &filled(fields, &["name", "expires_in", "services", "permissions"]),
    )?;
    let body = html! { section.card.narrow {
        p { "Copy it now: it is not shown again. Send it as " code { "Authorization: Bearer …" } "." }
        p { code #secret { (token.secret.unwrap_or_default()) } }
        a.button href=(link(call, back)) { "Back to the account" }
    } };
    Ok(
        Page::new("", format!("Token {}", token.name), body).into_raw(
            call,
            StatusCode::CREATED,
            None,
        ),
    )
}

pub(super) fn revoke(_: &Owner, call: &Call, fields: &Fields, back: &str) -> ApiResult<Raw> {
    let (owner, id) = (
        call.user()?.id,
        TokenId::new(fields.parsed("subject", StatusCode::BAD_REQUEST)?),
    );
    if let Some(page) = ask(
        call,
        fields,
        "Revoke the token?",
        "Whatever uses it stops working at once.",
        back,
    ) {
        return Ok(page);
    }
    call.write(|it| Ok(it.revoke_token(owner, id)?))
        .map(|()| done(call, back))
}
