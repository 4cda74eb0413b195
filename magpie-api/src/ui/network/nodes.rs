//! The other nodes, and their users.

use magpie_core::network::{Network, Node};
use magpie_core::{GroupId, Holder};
use maud::{Markup, html};

use crate::http::{ApiResult, Fields, Raw};
use crate::inputs::Reader;
use crate::inputs::network::{node_change, node_in_path};
use crate::inputs::queries::user_named;
use crate::operations::network::{nodes, remote_users};
use crate::routing::{Admin, Call, Route};
use crate::ui::form::{
    Confirmation, Form, action_of, button, is_confirmed, subject_of, unknown_action,
};
use crate::ui::layout::{Page, item, link, table};
use crate::ui::routes::{done, page_with_forms};
use crate::ui::search::search;
use crate::ui::text::{t, tf, tm, tn};

pub(super) fn routes() -> Vec<Route> {
    let pages = [
        page_with_forms("/ui/nodes", list, add),
        page_with_forms("/ui/nodes/{node_name}", view, act),
    ];
    pages.into_iter().flatten().collect()
}

fn list(_: &Admin, call: &Call, form: &Form) -> ApiResult<Page> {
    let own = call.context().own_node()?;
    let rows = Network::of(call.policy()).nodes().map(|node| {
        html! {
            td { a href=(link(call, &item("/nodes", &node.name))) { (node.name) } }
            td { (node.urls.base_url) }
            td { (group_link(call, node.group)) }
        }
    });
    let body = html! {
        section.card {
            p {
                (tm("Other sites register this one as {name} at {url}. Each side must register the other.", &[
                    ("name", html! { code { (own.name) } }),
                    ("url", html! { code { (call.config().urls.base) } }),
                ]))
            }
            (table(&[t("Name"), t("Address"), t("Grant its users access through")], t("No node is registered yet."), rows))
        }
        section.card {
            h2 { (t("Register a node")) }
            (form.of("add", t("Register node"), |controls| html! {
                (controls.text("name", t("Name that it calls itself"), ""))
                (controls.text("base_url", t("Address"), ""))
            }))
        }
    };
    Ok(Page::new("/nodes", t("Nodes"), body))
}

fn group_link(call: &Call, group: GroupId) -> Markup {
    let name = call
        .policy()
        .holder_name(Holder::Group(group))
        .unwrap_or_default();
    html! { a href=(link(call, &item("/groups", name))) { (name) } }
}

fn add(admin: &Admin, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let reader = Reader::bad_request(fields);
    let name = reader.text("name")?.trim();
    nodes::register_at(admin, call.context(), name, reader.text("base_url")?)?;
    Ok(done(call, &item("/nodes", name)))
}

fn view(_: &Admin, call: &Call, form: &Form) -> ApiResult<Page> {
    let node = node_in_path(call)?;
    let urls = &node.urls;
    let body = html! {
        section.card {
            h2 { (t("Its users")) }
            p {
                (tm("One who is not linked has the grants of {group} and {shared}. One who is linked is that local user.", &[
                    ("group", group_link(call, node.group)),
                    ("shared", group_link(call, node.shared_group)),
                ]))
            }
            (users(call, node))
            div.across {
                (form.of("link", t("Link"), |controls| html! {
                    (controls.text("remote_user_name", t("Name there"), ""))
                    (controls.text("user_name", t("User here"), ""))
                }))
            }
        }
        section.card {
            h2 { (t("Details")) }
            (form.of("details", t("Save"), |controls| html! {
                (controls.text("name", t("Name"), &node.name))
                (controls.text("base_url", t("Address"), &urls.base_url))
                (controls.text("jwks_url", t("Its keys"), &urls.jwks_url))
                (controls.text("token_url", t("Its tokens"), &urls.token_url))
                (controls.text("authorization_url", t("Its consent page"), &urls.authorization_url))
                (controls.area("redirect_uris", t("Where a consent may lead, one address a line"), &urls.redirect_uris.join("\n")))
            }))
        }
        (button("delete", "", t("Delete this node…")))
    };
    Ok(Page::new(
        "/nodes",
        tf("Node {name}", &[("name", &node.name)]),
        body,
    ))
}

fn users(call: &Call, node: &Node) -> Markup {
    let own = Network::of(call.policy())
        .remote_users()
        .filter(|remote| remote.node == node.user);
    let found = search(call, own, |remote| remote.name.clone());
    let rows = found.items.iter().map(|remote| {
        html! {
            td { (remote.name) }
            td {
                @match remote.linked.and_then(|user| call.policy().user(user)) {
                    Some(user) => a href=(link(call, &item("/users", &user.name))) { (user.name) },
                    None => { (t("Not linked")) },
                }
            }
            td { (remote.token.map_or_else(|| t("None"), |token| crate::time::format(token.created))) }
            td { (button("forget", &remote.name, t("Forget"))) }
        }
    });
    html! {
        (found.controls)
        (table(&[t("Name there"), t("User here"), t("Token since"), t("Action")], t("None has come yet."), rows))
    }
}

fn act(admin: &Admin, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let context = call.context();
    let node = node_in_path(call)?;
    let reader = Reader::bad_request(fields);
    let mut onward = item("/nodes", &node.name);
    match action_of(fields) {
        "link" => {
            let name = reader.text("remote_user_name")?.trim();
            let user = user_named(
                call.policy(),
                fields,
                "user_name",
                reader.text("user_name")?.trim(),
            )?;
            remote_users::link(admin, context, node, name, user.id)?;
        }
        "forget" => remote_users::delete(context, node, subject_of(fields)?)?,
        "details" => {
            let change = node_change(fields)?;
            onward = item("/nodes", change.name.as_ref().unwrap_or(&node.name));
            nodes::update(admin, context, &node.name, change)?;
        }
        "delete" if !is_confirmed(fields) => {
            let grants = tn(
                call.policy().grants_of(Holder::Group(node.group)).count(),
                "{count} grant",
                "{count} grants",
            );
            let confirmation = Confirmation {
                question: &tf("Delete the node {name}?", &[("name", &node.name)]),
                loss: &tf(
                    "Its users' links and tokens, and its group with {grants}, go with it.",
                    &[("grants", &grants)],
                ),
                back: &onward,
            };
            return Ok(confirmation.ask(call, fields));
        }
        "delete" => {
            nodes::delete(admin, context, &node.name)?;
            onward = "/nodes".to_owned();
        }
        _ => return Err(unknown_action()),
    }
    Ok(done(call, &onward))
}
