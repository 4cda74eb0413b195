//! The tokens on an account's page.

use actix_http::StatusCode;
use magpie_core::{TokenId, User};
use maud::{Markup, html};

use crate::http::{ApiResult, Fields, Raw};
use crate::inputs::{self, Reader};
use crate::operations::tokens;
use crate::routing::{Call, Owner};
use crate::ui::form::{Confirmation, Form, button, filled, is_confirmed, translated_options};
use crate::ui::layout::{Page, link, table};
use crate::ui::routes::done;
use crate::ui::text::{marked, t, tf, tm};
use crate::views::TokenView;

const THIRTY_DAYS: &str = "2592000";
/// The choices of `expires_in`, in seconds.
const LIFETIMES: [(&str, &str); 4] = [
    (THIRTY_DAYS, marked("In 30 days")),
    ("86400", marked("In a day")),
    ("31536000", marked("In a year")),
    ("", marked("Never")),
];

pub(super) fn section(call: &Call, user: &User, form: &Form) -> Markup {
    let policy = call.policy();
    let rows = policy
        .tokens_of(user.id)
        .map(|token| row(TokenView::new(policy, token, None)));
    let heads = [
        t("Name"),
        t("Expires"),
        t("Services"),
        t("Permissions"),
        t("Action"),
    ];
    html! {
        (table(&heads, t("A token lets a script in without your password."), rows))
        div.across {
            (form.of("create-token", t("Create token"), |controls| html! {
                (controls.text("name", t("Name"), ""))
                (controls.choice("expires_in", t("Expires"), THIRTY_DAYS, translated_options(LIFETIMES)))
                (controls.text("services", t("Only these services"), ""))
                (controls.text("permissions", t("Only these permissions"), ""))
            }))
        }
    }
}

fn row(token: TokenView) -> Markup {
    let or_all = |names: Option<Vec<String>>| match names {
        Some(names) => names.join(", "),
        None => t("All"),
    };
    html! {
        td { (token.name) }
        td { (token.expires_at.unwrap_or_else(|| t("Never"))) }
        td { (or_all(token.services)) }
        td { (or_all(token.permissions)) }
        td { (button("revoke-token", &token.token_id.to_string(), t("Revoke…"))) }
    }
}

pub(super) fn create(owner: &Owner, call: &Call, fields: &Fields, back: &str) -> ApiResult<Raw> {
    let fields = filled(fields, &["name", "expires_in", "services", "permissions"]);
    let new = inputs::tokens::new_token(call.context(), &fields)?;
    let token = tokens::create(owner, call.context(), call.user()?.id, &new)?;
    let advice = tm(
        "Copy it now: it is not shown again. Send it as {header}.",
        &[("header", html! { code { "Authorization: Bearer …" } })],
    );
    let body = html! {
        section.card.narrow {
            p { (advice) }
            p { code #secret { (token.secret.unwrap_or_default()) } }
            @if let Some(keys) = token.s3.filter(|_| has_object_store(call)) {
                p { (t("An S3 client takes these keys in its place.")) }
                @let id = html! { code #access-key-id { (keys.access_key_id) } };
                p { (tm("Access key ID: {key}", &[("key", id)])) }
                @let secret = html! { code #secret-access-key { (keys.secret_access_key) } };
                p { (tm("Secret access key: {key}", &[("key", secret)])) }
            }
            a.button href=(link(call, back)) { (t("Back to the account")) }
        }
    };
    let page = Page::new("", tf("Token {name}", &[("name", &token.name)]), body);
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
            question: &t("Revoke the token?"),
            loss: &t("Whatever uses it stops working at once."),
            back,
        };
        return Ok(confirmation.ask(call, fields));
    }
    tokens::revoke(owner, call.context(), call.user()?.id, token)?;
    Ok(done(call, back))
}
