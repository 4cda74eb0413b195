//! The tokens on an account's page.

use actix_http::StatusCode;
use magpie_core::{TokenId, User};
use maud::{Markup, html};

use crate::http::{ApiResult, Fields, Raw};
use crate::inputs::{self, Reader};
use crate::operations::tokens;
use crate::routing::{Call, Owner};
use crate::ui::form::{Confirmation, Form, button, filled, is_confirmed};
use crate::ui::layout::{Page, link, table};
use crate::ui::routes::done;
use crate::views::TokenView;

const THIRTY_DAYS: &str = "2592000";
/// The choices of `expires_in`, in seconds.
const LIFETIMES: [(&str, &str); 4] = [
    (THIRTY_DAYS, "In 30 days"),
    ("86400", "In a day"),
    ("31536000", "In a year"),
    ("", "Never"),
];

pub(super) fn section(call: &Call, user: &User, form: &Form) -> Markup {
    let policy = call.policy();
    let rows = policy
        .tokens_of(user.id)
        .map(|token| row(TokenView::new(policy, token, None)));
    let heads = ["Name", "Expires", "Services", "Permissions", "Action"];
    html! {
        (table(&heads, "A token lets a script in without your password.", rows))
        div.across {
            (form.of("create-token", "Create token", |controls| html! {
                (controls.text("name", "Name", ""))
                (controls.choice("expires_in", "Expires", THIRTY_DAYS, LIFETIMES))
                (controls.text("services", "Only these services", ""))
                (controls.text("permissions", "Only these permissions", ""))
            }))
        }
    }
}

fn row(token: TokenView) -> Markup {
    let or_all = |names: Option<Vec<String>>| match names {
        Some(names) => names.join(", "),
        None => "All".to_owned(),
    };
    html! {
        td { (token.name) }
        td { (token.expires_at.as_deref().unwrap_or("Never")) }
        td { (or_all(token.services)) }
        td { (or_all(token.permissions)) }
        td { (button("revoke-token", &token.token_id.to_string(), "Revoke…")) }
    }
}

pub(super) fn create(owner: &Owner, call: &Call, fields: &Fields, back: &str) -> ApiResult<Raw> {
    let fields = filled(fields, &["name", "expires_in", "services", "permissions"]);
    let new = inputs::tokens::new_token(call.context(), &fields)?;
    let token = tokens::create(owner, call.context(), call.user()?.id, &new)?;
    let body = html! {
        section.card.narrow {
            p {
                "Copy it now: it is not shown again. Send it as "
                code { "Authorization: Bearer …" } "."
            }
            p { code #secret { (token.secret.unwrap_or_default()) } }
            @if let Some(keys) = token.s3.filter(|_| has_object_store(call)) {
                p { "An S3 client takes these keys in its place." }
                p { "Access key ID: " code #access-key-id { (keys.access_key_id) } }
                p { "Secret access key: " code #secret-access-key { (keys.secret_access_key) } }
            }
            a.button href=(link(call, back)) { "Back to the account" }
        }
    };
    let page = Page::new("", format!("Token {}", token.name), body);
    Ok(page.into_raw(call, StatusCode::CREATED, None))
}

fn has_object_store(call: &Call) -> bool {
    let mut interfaces = call
        .policy()
        .services()
        .filter_map(|service| call.site().interface(service).ok());
    interfaces.any(|interface| interface.signing_region().is_some())
}

pub(super) fn revoke(owner: &Owner, call: &Call, fields: &Fields, back: &str) -> ApiResult<Raw> {
    let token = TokenId::new(Reader::bad_request(fields).parsed("subject")?);
    if !is_confirmed(fields) {
        let confirmation = Confirmation {
            question: "Revoke the token?",
            loss: "Whatever uses it stops working at once.",
            back,
        };
        return Ok(confirmation.ask(call, fields));
    }
    tokens::revoke(owner, call.context(), call.user()?.id, token)?;
    Ok(done(call, back))
}
