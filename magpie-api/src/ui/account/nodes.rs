//! The other nodes on an account's page: links to them, and tokens for them.

use actix_http::StatusCode;
use magpie_core::User;
use magpie_core::network::{Network, Node};
use magpie_services::program::network::node_named;
use maud::{Markup, html};

use crate::http::{ApiResult, Fields, Raw};
use crate::operations::OperationError;
use crate::operations::network::{linking, remote_users, tokens};
use crate::routing::{Call, SignedIn};
use crate::ui::form::{action_of, button, subject_of};
use crate::ui::layout::{Page, link, table};
use crate::ui::routes::done;
use crate::ui::text::{t, tf, tm};

pub(super) fn section(call: &Call, user: &User) -> Markup {
    let network = Network::of(call.policy());
    let is_own = call.context().is_caller(user.id);
    let rows = network.nodes().map(|node| {
        let linked = linked_name(call, user, node);
        html! {
            td { (node.name) }
            td { @if let Some(name) = linked { (name) } @else { (t("Not linked")) } }
            td {
                @if linked.is_some() {
                    (button("unlink-node", &node.name, t("Unlink")))
                } @else if is_own {
                    (button("link-node", &node.name, t("Link…")))
                }
                @if is_own { " " (button("node-token", &node.name, t("Get a token"))) }
            }
        }
    });
    html! {
        p.muted {
            (t("A token lets you read data on another node.")) " "
            (t("A link lets your account there act as this one when it comes here."))
        }
        (table(&[t("Node"), t("Linked account"), t("Action")], t("No other node is registered."), rows))
    }
}

fn linked_name<'a>(call: &'a Call, user: &User, node: &Node) -> Option<&'a str> {
    let mut links = Network::of(call.policy()).links_of(user.id);
    links
        .find(|link| link.node == node.user)
        .map(|link| link.name.as_str())
}

pub(super) fn act(call: &Call, fields: &Fields, user: &User, back: &str) -> ApiResult<Raw> {
    let context = call.context();
    context.own_node()?;
    let node = node_named(call.policy(), subject_of(fields)?)?;
    if action_of(fields) == "unlink-node" {
        remote_users::delete(
            context,
            node,
            linked_name(call, user, node).unwrap_or_default(),
        )?;
        return Ok(done(call, back));
    }
    if !context.is_caller(user.id) {
        return Err(OperationError::NotAllowed.into());
    }
    let caller: SignedIn = call.admit()?;
    if action_of(fields) == "link-node" {
        return Ok(Raw::redirect(
            StatusCode::SEE_OTHER,
            linking::start(&caller, context, node)?,
        ));
    }
    let token = tokens::ask(&caller, context, node)?;
    let advice = tm(
        "Copy it now: it is not shown again, and any earlier one has ended. \
         Send it to {url} as {header}.",
        &[
            ("url", html! { (node.urls.base_url) }),
            ("header", html! { code { "Authorization: Bearer …" } }),
        ],
    );
    let body = html! {
        section.card.narrow {
            p { (advice) }
            p { code #secret { (token) } }
            a.button href=(link(call, back)) { (t("Back to the account")) }
        }
    };
    Ok(
        Page::new("", tf("Token for {node}", &[("node", &node.name)]), body).into_raw(
            call,
            StatusCode::OK,
            None,
        ),
    )
}
