//! The list of groups, and what the forms of a group's page do.

mod view;

use magpie_core::stewardship::Charge;
use magpie_core::{Group, Holder, UserId};
use maud::html;

use super::form::{Confirmation, Form, action_of, filled, is_confirmed, unknown_action};
use super::layout::{Page, item, link, table};
use super::offices;
use super::routes::{done, page_with_forms};
use super::search::search;
use super::text::{t, tf, tn};
use crate::http::{ApiResult, Fields, Raw};
use crate::inputs::access::prose;
use crate::inputs::{self, Reader};
use crate::operations::{groups, memberships};
use crate::routing::{Admin, Call, Manager, Route};

/// In characters.
const LONGEST_DESCRIPTION: usize = 2000;
const LONGEST_TERMS: usize = 100_000;

pub(super) fn routes() -> Vec<Route> {
    let pages = [
        page_with_forms("/ui/groups", list, add),
        page_with_forms("/ui/groups/{group_name}", view::page, act),
    ];
    pages.into_iter().flatten().collect()
}

fn list(_: &Admin, call: &Call, form: &Form) -> ApiResult<Page> {
    let policy = call.policy();
    let found = search(call, policy.groups(), |group| group.name.clone());
    let rows = found.items.iter().map(|group| {
        html! {
            td { a href=(link(call, &item("/groups", &group.name))) { (group.name) } }
            td { (group.description.as_deref().unwrap_or_default()) }
            td { (tn(policy.members(group.id).count(), "{count} member", "{count} members")) }
        }
    });
    let body = html! {
        section.card {
            (found.controls)
            (table(&[t("Name"), t("About"), t("Members")], t("No group matches."), rows))
        }
        section.card {
            h2 { (t("Add a group")) }
            (form.of("add", t("Add group"), |controls| html! {
                (controls.text("group_name", t("Name"), ""))
                (controls.text("description", t("About"), ""))
                (controls.yes_or_no("discoverable", t("Users may join by themselves"), false))
                (controls.area("terms", t("Terms that members must accept (optional; they can never change)"), ""))
            }))
        }
    };
    Ok(Page::new("/groups", t("Groups"), body))
}

fn add(admin: &Admin, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    // The REST API holds a description to the rules of a name. A page takes any text.
    let mut new = inputs::groups::new_group(&filled(fields, &["group_name", "discoverable"]))?;
    new.description = prose(fields, "description", LONGEST_DESCRIPTION)?.map(str::to_owned);
    new.terms = prose(fields, "terms", LONGEST_TERMS)?.map(str::to_owned);
    let onward = item("/groups", new.name.as_str());
    groups::create(admin, call.context(), new)?;
    Ok(done(call, &onward))
}

fn act(manager: &Manager, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let context = call.context();
    let group = call.group()?;
    match action_of(fields) {
        "add" => {
            let user = user_in(call, fields, "user_name")?;
            let period = inputs::access::period(fields)?;
            if call.policy().is_member(user, group.id) {
                memberships::date(manager, context, user, group.id, period)?;
            } else {
                memberships::add(manager, context, user, &group.name, period)?;
            }
        }
        "remove" => memberships::remove(
            manager,
            context,
            user_in(call, fields, "subject")?,
            group.id,
        )?,
        "appoint" | "dismiss" => offices::act(call, Charge::Group(group.id), fields)?,
        "details" => return update(&call.admit()?, call, group, fields),
        "delete" => return delete(&call.admit()?, call, group, fields),
        _ => return Err(unknown_action()),
    }
    Ok(done(call, &item("/groups", &group.name)))
}

fn update(admin: &Admin, call: &Call, group: &Group, fields: &Fields) -> ApiResult<Raw> {
    prose(fields, "description", LONGEST_DESCRIPTION)?;
    let change = inputs::groups::group_change(call.context(), group, fields)?;
    groups::update(admin, call.context(), group.id, change)?;
    let name = Reader::bad_request(fields).text("group_name")?;
    Ok(done(call, &item("/groups", name)))
}

fn delete(admin: &Admin, call: &Call, group: &Group, fields: &Fields) -> ApiResult<Raw> {
    if !is_confirmed(fields) {
        let policy = call.policy();
        let members = tn(
            policy.members(group.id).count(),
            "{count} membership",
            "{count} memberships",
        );
        let grants = tn(
            policy.grants_of(Holder::Group(group.id)).count(),
            "{count} grant",
            "{count} grants",
        );
        let confirmation = Confirmation {
            question: &tf("Delete the group {name}?", &[("name", &group.name)]),
            loss: &tf(
                "{members} and {grants} go with it.",
                &[("members", &members), ("grants", &grants)],
            ),
            back: &item("/groups", &group.name),
        };
        return Ok(confirmation.ask(call, fields));
    }
    groups::delete(admin, call.context(), group.id)?;
    Ok(done(call, "/groups"))
}

/// The user that a field names.
fn user_in(call: &Call, fields: &Fields, field: &'static str) -> ApiResult<UserId> {
    let name = Reader::bad_request(fields).text(field)?;
    Ok(inputs::queries::user_named(call.policy(), fields, field, name)?.id)
}
