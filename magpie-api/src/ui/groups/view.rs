//! What a group's page shows. A manager sees only its members and managers.

use std::collections::BTreeMap;

use magpie_core::stewardship::Charge;
use magpie_core::{Group, Holder};
use maud::{Markup, html};

use crate::http::ApiResult;
use crate::routing::{Call, Manager};
use crate::ui::form::{Form, button};
use crate::ui::layout::{Page, item, link, table};
use crate::ui::search::search;
use crate::ui::text::{t, tf};
use crate::ui::words::period_words;
use crate::ui::{editor, offices};

const MOST_RESOURCES: usize = 200;

pub(super) fn page(_: &Manager, call: &Call, form: &Form) -> ApiResult<Page> {
    let group = call.group()?;
    let charge = Charge::Group(group.id);
    let is_administrator = call.principal().is_administrator();
    let body = html! {
        section.card {
            h2 { (t("Members")) }
            (members(call, group)?)
            div.across {
                (form.of("add", t("Add member"), |controls| html! {
                    (controls.text("user_name", t("User name"), ""))
                    (controls.date("from", t("From (optional)")))
                    (controls.date("until", t("Until (optional)")))
                }))
            }
            p.muted { (t("To change the dates of a member, add them again.")) }
        }
        @if is_administrator { section.card { h2 { (t("Permissions")) } (grants(call, group)) } }
        @if charge.can_be_given(call.policy()) {
            section.card {
                h2 { (t("Managers")) }
                p.muted { (t("They add and remove its members.")) }
                (offices::section(call, charge, form))
            }
        }
        @if is_administrator {
            section.card { h2 { (t("Details")) } (details(group, form)) }
            (button("delete", "", t("Delete this group…")))
        }
    };
    Ok(Page::new(
        "/groups",
        tf("Group {name}", &[("name", &group.name)]),
        body,
    ))
}

/// The members, with those who have yet to accept the terms.
fn members(call: &Call, group: &Group) -> ApiResult<Markup> {
    let policy = call.policy();
    let pending = call.store().pending_memberships(None)?;
    let invited = pending
        .iter()
        .filter(|(_, awaited)| *awaited == group.id)
        .filter_map(|(user, _)| policy.user(*user));
    let found = search(call, policy.members(group.id).chain(invited), |user| {
        user.name.clone()
    });
    let rows = found.items.iter().map(|user| {
        html! {
            td {
                @if call.principal().is_administrator() {
                    a href=(link(call, &item("/users", &user.name))) { (user.name) }
                } @else { (user.name) }
            }
            td {
                @match policy.membership(user.id, group.id) {
                    Some(period) => { (t("Member")) " " (period_words(period)) },
                    None => (t("Terms not yet accepted")),
                }
            }
            td { (button("remove", &user.name, t("Remove"))) }
        }
    });
    Ok(
        html! { (found.controls) (table(&[t("Name"), t("State"), t("Action")], t("There is none."), rows)) },
    )
}

fn grants(call: &Call, group: &Group) -> Markup {
    let policy = call.policy();
    let mut by_path = BTreeMap::<String, Vec<String>>::new();
    for grant in policy.grants_of(Holder::Group(group.id)) {
        if let Some(resource) = policy.resource(grant.resource) {
            let terms = format!("{} {}", grant.permission, period_words(grant.period));
            by_path
                .entry(resource.path())
                .or_default()
                .push(terms.trim_end().to_owned());
        }
    }
    let shown = by_path.iter().take(MOST_RESOURCES);
    let rows = shown.map(|(path, terms)| html! { td { (path) } td { (terms.join(", ")) } });
    let holder = editor::holder_key(policy, Holder::Group(group.id));
    html! {
        (table(&[t("Resource"), t("Permissions")], t("Nothing yet."), rows))
        @if by_path.len() > MOST_RESOURCES {
            p.muted { (tf("And {count} more.", &[("count", &(by_path.len() - MOST_RESOURCES))])) }
        }
        div.bar {
            span { (t("Change them on:")) }
            @for service in policy.services() {
                a.button.quiet href=(link(call, &editor::path(service.name(), &holder))) { (service.name()) }
            }
        }
    }
}

fn details(group: &Group, form: &Form) -> Markup {
    html! {
        (form.of("details", t("Save"), |controls| html! {
            (controls.text("group_name", t("Name"), &group.name))
            (controls.text("description", t("About"), group.description.as_deref().unwrap_or_default()))
            (controls.yes_or_no("discoverable", t("Users may join by themselves"), group.discoverable))
        }))
        @if let Some(terms) = &group.terms { h2 { (t("Terms")) } p.terms { (terms) } }
    }
}
