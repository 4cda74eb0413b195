//! What an account's page shows.

use magpie_core::network::Network;
use magpie_core::{Group, User};
use maud::{Markup, html};

use super::{nodes, tokens};
use crate::http::ApiResult;
use crate::routing::{Call, Owner};
use crate::ui::form::{Form, button};
use crate::ui::layout::{Page, item, link, table};
use crate::ui::reach;
use crate::ui::text::{t, tf};
use crate::ui::words::period_words;

pub(super) fn page(_: &Owner, call: &Call, form: &Form) -> ApiResult<Page> {
    let user = call.user()?;
    let network = Network::of(call.policy());
    if let Some(node) = network.node(user.id) {
        let about = tf(
            "This account stands for the users of the node {node} who are not linked.",
            &[("node", &node.name)],
        );
        let body = html! {
            section.card {
                p { (about) }
                h2 { (t("Can reach")) }
                (reach::of(call, user))
            }
        };
        return Ok(Page::new(
            "/users",
            tf("User {name}", &[("name", &user.name)]),
            body,
        ));
    }
    let body = html! {
        @if user.disabled { p.banner.bad { (t("This account is disabled.")) } }
        div.columns {
            section.card { h2 { (t("Details")) } (details(call, user, form)) }
            section.card { h2 { (t("Password")) } (password(call, user, form)) }
        }
        section.card { h2 { (t("Groups")) } (memberships(call, user)?) }
        section.card { h2 { (t("Tokens")) } (tokens::section(call, user, form)) }
        section.card { h2 { (t("Can reach")) } (reach::of(call, user)) }
        section.card { h2 { (t("Linked identities")) } (identities(call, user)?) }
        @if call.auth().network.is_some() {
            section.card { h2 { (t("Other nodes")) } (nodes::section(call, user)) }
        }
        div.bar {
            (button("end-sessions", "", t("End every session")))
            (button("delete", "", t("Delete this account…")))
        }
    };
    let page = if call.context().is_caller(user.id) {
        Page::new("/", t("My account"), body)
    } else {
        Page::new("/users", tf("User {name}", &[("name", &user.name)]), body)
    };
    Ok(page.leading_to(network.nodes().map(|node| &node.urls.authorization_url)))
}

fn details(call: &Call, user: &User, form: &Form) -> Markup {
    let is_administrator = call.principal().is_administrator();
    form.of("details", t("Save"), |controls| {
        html! {
            @if is_administrator { (controls.text("user_name", t("User name"), &user.name)) }
            (controls.text("email", t("E-mail"), &user.email))
            @if is_administrator { (controls.yes_or_no("disabled", t("Disabled"), user.disabled)) }
        }
    })
}

fn password(call: &Call, user: &User, form: &Form) -> Markup {
    html! {
        @if call.policy().roles().administrator == Some(user.id) {
            p.muted { (t("This account's password is the setting MAGPIE_ADMIN_PASSWORD.")) }
        } @else {
            p.muted { (t("A new password ends the account's other sessions.")) }
            (form.of("password", t("Change password"), |controls| {
                controls.password(t("New password"), "new-password")
            }))
        }
    }
}

/// Where a user stands with a group.
#[derive(Clone, Copy, PartialEq)]
enum Standing {
    Member,
    Invited,
    MayJoin,
}

fn memberships(call: &Call, user: &User) -> ApiResult<Markup> {
    let policy = call.policy();
    let pending = call.store().pending_memberships(Some(user.id))?;
    let mut rows = Vec::new();
    for group in policy.groups() {
        let standing = if policy.is_member(user.id, group.id) {
            Standing::Member
        } else if pending.contains(&(user.id, group.id)) {
            Standing::Invited
        } else if group.discoverable {
            Standing::MayJoin
        } else {
            continue;
        };
        rows.push(membership_row(call, user, group, standing));
    }
    Ok(table(
        &[t("Group"), t("About"), t("State"), t("Action")],
        t("There is none."),
        rows,
    ))
}

fn membership_row(call: &Call, user: &User, group: &Group, standing: Standing) -> Markup {
    let is_administrator = call.principal().is_administrator();
    let is_member = standing == Standing::Member;
    let is_everyone = Some(group.id) == call.policy().roles().anonymous_group;
    let may_leave = (is_administrator || group.discoverable) && !is_everyone;
    let state = match standing {
        Standing::Member => t("Member"),
        Standing::Invited => t("Terms not yet accepted"),
        Standing::MayJoin => t("Open to join"),
    };
    html! {
        td {
            @if is_administrator {
                a href=(link(call, &item("/groups", &group.name))) { (group.name) }
            } @else {
                (group.name)
            }
        }
        td {
            (group.description.as_deref().unwrap_or_default())
            @if let Some(terms) = &group.terms {
                details open[!is_member] { summary { (t("Terms")) } p.terms { (terms) } }
            }
        }
        td { (state) " " (period_words(call.policy().membership(user.id, group.id).unwrap_or_default())) }
        td {
            @if is_member {
                @if may_leave { (button("leave", &group.name, t("Leave"))) }
            } @else if group.terms.is_some() && call.context().is_caller(user.id) {
                (button("accept", &group.name, t("Accept the terms and join")))
            } @else if standing == Standing::MayJoin {
                (button("join", &group.name, t("Join")))
            }
        }
    }
}

fn identities(call: &Call, user: &User) -> ApiResult<Markup> {
    let identities = call.store().identities_of(user.id)?;
    let rows = identities.iter().map(|identity| {
        html! {
            td { (identity.provider) }
            td { (identity.external_id) }
            td { (button("unlink", &identity.provider, t("Unlink"))) }
        }
    });
    Ok(table(
        &[t("Provider"), t("Identity"), t("Action")],
        t("None is linked."),
        rows,
    ))
}
