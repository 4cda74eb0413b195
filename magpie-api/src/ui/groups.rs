//! Groups and their members.

use actix_http::StatusCode;
use magpie_core::Holder;
use maud::html;

use super::form::{Form, ask, button, filled};
use super::layout::{Page, item, link, searched, table};
use super::{action_of, done, editor, page_with_forms, unknown_action};
use crate::explanation::counted;
use crate::http::{ApiResult, Fields, Raw};
use crate::rest::groups::{create_group, update_group};
use crate::routing::{Admin, Call, Route};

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
    let (groups, controls) = searched(call, call.policy().groups(), |group| group.name.clone());
    let rows = groups.into_iter().map(|group| {
        html! {
            td { a href=(link(call, &item("/groups", &group.name))) { (group.name) } }
            td { (group.description.as_deref().unwrap_or_default()) } td { (counted(call.policy().members(group.id).count(), "member")) }
        }
    });
    let body = html! {
        section.card { (controls) (table(&["Name", "About", "Members"], "No group matches.", rows)) }
        section.card { h2 { "Add a group" }
            (form.of("add", "Add group", |it| html! {
                (it.text("group_name", "Name", "")) (it.text("description", "About", ""))
                (it.yes_or_no("discoverable", "Users may join by themselves", false))
                (it.area("terms", "Terms that members must accept (optional; they can never change)", ""))
            }))
        }
    };
    Ok(Page::new("/groups", "Groups", body))
}

fn add(admin: &Admin, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    create_group(
        admin,
        call,
        &filled(
            fields,
            &["group_name", "description", "discoverable", "terms"],
        ),
    )?;
    Ok(done(
        call,
        &item(
            "/groups",
            fields.text("group_name", StatusCode::BAD_REQUEST)?,
        ),
    ))
}

fn view(_: &Admin, call: &Call, form: &Form) -> ApiResult<Page> {
    let (policy, group) = (call.policy(), call.group()?);
    let pending = call.store().pending_memberships(None)?;
    let pending = pending
        .iter()
        .filter(|(_, id)| *id == group.id)
        .filter_map(|(id, _)| policy.user(*id));
    let (members, controls) = searched(call, policy.members(group.id).chain(pending), |user| {
        user.name.clone()
    });
    let rows = members.into_iter().map(|user| {
        html! {
            td { a href=(link(call, &item("/users", &user.name))) { (user.name) } }
            td { @if policy.is_member(user.id, group.id) { "Member" } @else { "Terms not yet accepted" } }
            td { (button("remove", &user.name, "Remove")) }
        }
    });
    let body = html! {
        section.card { h2 { "Members" } (controls) (table(&["Name", "State", "Action"], "There is none.", rows))
            div.across { (form.of("add", "Add member", |it| it.text("user_name", "User name", ""))) }
        }
        section.card { h2 { "Permissions" }
            div.bar { @for service in policy.services() {
                a.button.quiet href=(link(call, &editor::path(service.name(), &format!("group:{}", group.name)))) { (service.name()) }
            } }
        }
        section.card { h2 { "Details" }
            (form.of("details", "Save", |it| html! {
                (it.text("group_name", "Name", &group.name)) (it.text("description", "About", group.description.as_deref().unwrap_or_default()))
                (it.yes_or_no("discoverable", "Users may join by themselves", group.discoverable))
            }))
            @if let Some(terms) = &group.terms { h2 { "Terms" } p.terms { (terms) } }
        }
        (button("delete", "", "Delete this group…"))
    };
    Ok(Page::new("/groups", format!("Group {}", group.name), body))
}

fn act(admin: &Admin, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let (policy, group) = (call.policy(), call.group()?);
    let here = item("/groups", &group.name);
    let user = |field| {
        let name = fields.text(field, StatusCode::BAD_REQUEST)?.trim();
        policy.user_named(name).map(|user| user.id).ok_or_else(|| {
            fields.error(
                field,
                StatusCode::NOT_FOUND,
                format!("There is no user {name:?}"),
            )
        })
    };
    match action_of(fields) {
        "add" => call
            .write(|it| Ok(it.join_group(user("user_name")?, group.id)?))
            .map(|_| done(call, &here)),
        "remove" => call
            .write(|it| Ok(it.leave_group(user("subject")?, group.id)?))
            .map(|()| done(call, &here)),
        "details" => update_group(admin, call, fields).and_then(|_| {
            Ok(done(
                call,
                &item(
                    "/groups",
                    fields.text("group_name", StatusCode::BAD_REQUEST)?,
                ),
            ))
        }),
        "delete" => {
            let (members, grants) = (
                policy.members(group.id).count(),
                policy.grants_of(Holder::Group(group.id)).count(),
            );
            let loss = format!(
                "{} and {} go with it.",
                counted(members, "membership"),
                counted(grants, "grant")
            );
            let delete = || {
                call.edit(|draft| draft.delete_group(group.id))
                    .map(|()| done(call, "/groups"))
            };
            ask(
                call,
                fields,
                &format!("Delete the group {}?", group.name),
                &loss,
                &here,
            )
            .map_or_else(delete, Ok)
        }
        _ => Err(unknown_action()),
    }
}
