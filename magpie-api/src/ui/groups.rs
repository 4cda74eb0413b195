//! Groups and their members.

use magpie_core::{Group, Holder, UserId};
use maud::{Markup, html};

use super::editor;
use super::form::{Confirmation, Form, action_of, button, filled, is_confirmed, unknown_action};
use super::layout::{Page, item, link, table};
use super::routes::{done, page_with_forms};
use super::search::search;
use crate::http::{ApiResult, Fields, Raw};
use crate::inputs::{self, Reader};
use crate::operations::{groups, memberships};
use crate::routing::{Admin, Call, Route};
use crate::views::counted;

pub(super) fn routes() -> Vec<Route> {
    [
        page_with_forms("/ui/groups", list, add),
        page_with_forms("/ui/groups/{group_name}", view, act),
    ]
    .into_iter()
    .flatten()
    .collect()
}

fn list(_: &Admin, call: &Call, form: &Form) -> ApiResult<Page> {
    let policy = call.policy();
    let found = search(call, policy.groups(), |group| group.name.clone());
    let rows = found.items.iter().map(|group| {
        html! {
            td { a href=(link(call, &item("/groups", &group.name))) { (group.name) } }
            td { (group.description.as_deref().unwrap_or_default()) }
            td { (counted(policy.members(group.id).count(), "member")) }
        }
    });
    let terms_label = "Terms that members must accept (optional; they can never change)";
    let body = html! {
        section.card {
            (found.controls)
            (table(&["Name", "About", "Members"], "No group matches.", rows))
        }
        section.card {
            h2 { "Add a group" }
            (form.of("add", "Add group", |controls| html! {
                (controls.text("group_name", "Name", ""))
                (controls.text("description", "About", ""))
                (controls.yes_or_no("discoverable", "Users may join by themselves", false))
                (controls.area("terms", terms_label, ""))
            }))
        }
    };
    Ok(Page::new("/groups", "Groups", body))
}

fn add(admin: &Admin, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let fields = filled(
        fields,
        &["group_name", "description", "discoverable", "terms"],
    );
    let new = inputs::groups::new_group(&fields)?;
    let onward = item("/groups", new.name.as_str());
    groups::create(admin, call.context(), new)?;
    Ok(done(call, &onward))
}

fn view(_: &Admin, call: &Call, form: &Form) -> ApiResult<Page> {
    let group = call.group()?;
    let holder = format!("group:{}", group.name);
    let description = group.description.as_deref().unwrap_or_default();
    let is_open = group.discoverable;
    let body = html! {
        section.card {
            h2 { "Members" }
            (members(call, group)?)
            div.across {
                (form.of("add", "Add member", |controls| {
                    controls.text("user_name", "User name", "")
                }))
            }
        }
        section.card {
            h2 { "Permissions" }
            div.bar {
                @for service in call.policy().services() {
                    @let editor = editor::path(service.name(), &holder);
                    a.button.quiet href=(link(call, &editor)) { (service.name()) }
                }
            }
        }
        section.card {
            h2 { "Details" }
            (form.of("details", "Save", |controls| html! {
                (controls.text("group_name", "Name", &group.name))
                (controls.text("description", "About", description))
                (controls.yes_or_no("discoverable", "Users may join by themselves", is_open))
            }))
            @if let Some(terms) = &group.terms { h2 { "Terms" } p.terms { (terms) } }
        }
        (button("delete", "", "Delete this group…"))
    };
    Ok(Page::new("/groups", format!("Group {}", group.name), body))
}

/// The members, with those who have yet to accept the terms.
fn members(call: &Call, group: &Group) -> ApiResult<Markup> {
    let policy = call.policy();
    let pending = call.store().pending_memberships(None)?;
    let invited = pending
        .iter()
        .filter(|(_, awaited)| *awaited == group.id)
        .filter_map(|(user, _)| policy.user(*user));
    let users = policy.members(group.id).chain(invited);
    let found = search(call, users, |user| user.name.clone());
    let rows = found.items.iter().map(|user| {
        let is_member = policy.is_member(user.id, group.id);
        html! {
            td { a href=(link(call, &item("/users", &user.name))) { (user.name) } }
            td { @if is_member { "Member" } @else { "Terms not yet accepted" } }
            td { (button("remove", &user.name, "Remove")) }
        }
    });
    Ok(html! {
        (found.controls)
        (table(&["Name", "State", "Action"], "There is none.", rows))
    })
}

fn act(admin: &Admin, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let context = call.context();
    let group = call.group()?;
    let here = item("/groups", &group.name);
    match action_of(fields) {
        "add" => {
            let user = user_in(call, fields, "user_name")?;
            memberships::add(admin, context, user, &group.name)?;
            Ok(done(call, &here))
        }
        "remove" => {
            let user = user_in(call, fields, "subject")?;
            memberships::remove(admin, context, user, group.id)?;
            Ok(done(call, &here))
        }
        "details" => {
            let change = inputs::groups::group_change(context, group, fields)?;
            groups::update(admin, context, group.id, change)?;
            let name = Reader::bad_request(fields).text("group_name")?;
            Ok(done(call, &item("/groups", name)))
        }
        "delete" if !is_confirmed(fields) => {
            let policy = call.policy();
            let members = counted(policy.members(group.id).count(), "membership");
            let grants = counted(policy.grants_of(Holder::Group(group.id)).count(), "grant");
            let confirmation = Confirmation {
                question: &format!("Delete the group {}?", group.name),
                loss: &format!("{members} and {grants} go with it."),
                back: &here,
            };
            Ok(confirmation.ask(call, fields))
        }
        "delete" => {
            groups::delete(admin, context, group.id)?;
            Ok(done(call, "/groups"))
        }
        _ => Err(unknown_action()),
    }
}

/// The user that a field names.
fn user_in(call: &Call, fields: &Fields, field: &'static str) -> ApiResult<UserId> {
    let name = Reader::bad_request(fields).text(field)?.trim();
    Ok(inputs::queries::user_named(call.policy(), fields, field, name)?.id)
}
