//! The permission editor: the page around the tree, and what its forms do.

mod tree;

use actix_http::StatusCode;
use magpie_core::{Grant, Holder, Permission, PermissionSet, Scope};
use magpie_services::program::percent_encode;
use magpie_sync::discovery::{clean, is_discoverable};
use maud::{Markup, html};

use self::tree::Tree;
use super::form::{Form, ask, button};
use super::layout::{Page, fragment, item, link};
use super::{action_of, done, get, page_with_forms, unknown_action};
use crate::explanation::counted;
use crate::http::{ApiError, ApiResult, Fields, Raw};
use crate::rest::resources::{create_resource, rename_resource};
use crate::routing::{Admin, Call, Route};

const SETTINGS: [(&str, &str); 5] = [
    ("allow-recursive", "✓ Allow this and all below"),
    ("allow-match", "✓ Allow only this"),
    ("deny-recursive", "✕ Deny this and all below"),
    ("deny-match", "✕ Deny only this"),
    ("none", "Set nothing here"),
];

pub(super) fn routes() -> Vec<Route> {
    let nodes = get("/ui/services/{service_name}/nodes", |_: Admin, call| {
        let discovery = call.store().discovery(call.service()?.id())?;
        let limit = call.query("limit").and_then(|it| it.parse().ok());
        let tree = Tree::new(call, holder(call)?, &discovery.tree)?;
        Ok(fragment(
            call,
            StatusCode::OK,
            call.query("path")
                .map_or_else(|| Ok(tree.top()), |path| tree.under(&names(path)?, limit))?,
        ))
    });
    page_with_forms("/ui/services/{service_name}/permissions", view, act)
        .into_iter()
        .chain([nodes])
        .collect()
}

/// The editor's path. `holder` is like `group:lab`, or empty.
pub(super) fn path(service: &str, holder: &str) -> String {
    format!(
        "{}/permissions?holder={}",
        item("/services", service),
        percent_encode(holder)
    )
}

pub(super) fn scope_words(scope: Scope) -> &'static str {
    if scope == Scope::Match {
        "only this"
    } else {
        "all below"
    }
}

/// By default the group that stands for everyone.
fn holder(call: &Call) -> ApiResult<Holder> {
    let (policy, text) = (call.policy(), call.query("holder").unwrap_or_default());
    let found = match text.split_once(':') {
        Some(("user", name)) => policy.user_named(name).map(|user| Holder::User(user.id)),
        Some(("group", name)) => policy
            .group_named(name)
            .map(|group| Holder::Group(group.id)),
        _ => policy
            .roles()
            .anonymous_group
            .filter(|_| text.is_empty())
            .map(Holder::Group),
    };
    found.ok_or_else(|| ApiError::new(StatusCode::NOT_FOUND, format!("There is no {text:?}")))
}

/// The names under the service, from a JSON list.
fn names(path: &str) -> ApiResult<Vec<String>> {
    serde_json::from_str(path)
        .map_err(|_| ApiError::new(StatusCode::BAD_REQUEST, "The path is malformed"))
}

fn view(_: &Admin, call: &Call, form: &Form) -> ApiResult<Page> {
    let (policy, service, holder) = (call.policy(), call.service()?, holder(call)?);
    let discovery = call.store().discovery(service.id())?;
    let (tree, vanished) = (
        Tree::new(call, holder, &discovery.tree)?,
        discovery.tree.vanished(service).len(),
    );
    let body = html! {
        div.bar {
            @if is_discoverable(call.site(), service) {
                (button("sync", "", "Sync"))
                @if vanished > 0 { (button("clean", "", &format!("Clean {}…", counted(vanished, "vanished resource")))) }
                span.muted #synced { @match discovery.fetched {
                    Some(time) => { "Last sync " (crate::time::format(time)) ": " (discovery.tree.count()) " found" }
                    None => "Never synced",
                } }
            }
            a href=(link(call, &item("/services", service.name()))) { "Settings" }
        }
        @if let Some(error) = discovery.error.as_ref().filter(|_| form.unplaced_error().is_none()) { p.banner.bad { "⚠ The last sync: " (error) } }
        section.card {
            form.bar #view {
                label { "Permissions of" select name="holder" {
                    optgroup label="Groups" { @for it in policy.groups() { option value={ "group:" (it.name) } selected[holder == Holder::Group(it.id)] { (it.name) } } }
                    optgroup label="Users" { @for it in policy.users() { option value={ "user:" (it.name) } selected[holder == Holder::User(it.id)] { (it.name) } } }
                } }
                label { "Show" select name="only" {
                    option value="" { "Every permission" }
                    @for name in call.site().permissions_on(service) { option selected[call.query("only") == Some(&name.to_string())] { (name) } }
                } }
                label { "Search" input type="search" name="q" value=[call.query("q")]; }
                button.quiet { "Show" }
            }
            p.muted { "Choose a permission to change it. A solid outline is set here; a dashed one is inherited." }
            noscript { p.banner.bad { "The editor needs JavaScript." } }
            ul.tree #tree data-nodes=(link(call, &format!("{}/nodes", item("/services", service.name())))) { (tree.top()) }
        }
        (dialogs())
        script src=(link(call, "/assets/editor.js")) {}
    };
    Ok(Page::new(
        "/services",
        format!("Permissions on {}", service.name()),
        body,
    ))
}

fn dialogs() -> Markup {
    let hidden = |action: &str| html! { input type="hidden" name="action" value=(action); input type="hidden" name="path"; };
    let close = html! { p.error role="alert" {} form method="dialog" { button.quiet { "Close" } } };
    html! {
        dialog #set aria-labelledby="set-title" {
            h2 #set-title {}
            form.choices method="post" data-live {
                (hidden("set")) input type="hidden" name="permission";
                @for (value, text) in SETTINGS { button.quiet name="setting" value=(value) { (text) } }
            }
            (close)
        }
        dialog #manage aria-labelledby="manage-title" {
            h2 #manage-title {}
            p.registered { a #who { "Who can reach this?" } }
            form.bar #add method="post" data-live {
                (hidden("add")) label { "New resource under it" input name="resource_name" required; } label { "Type" select name="resource_type" {} } button { "Add" }
            }
            form.bar.registered #rename method="post" data-live { (hidden("rename")) label { "Name" input name="resource_name" required; } button { "Rename" } }
            form.bar.registered #delete method="post" { button.quiet.danger { "Delete…" } }
            (close)
        }
    }
}

fn act(admin: &Admin, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let (store, service) = (call.store(), call.service()?);
    let here = path(service.name(), call.query("holder").unwrap_or_default());
    let discovered = || store.discovery(service.id()).map(|it| it.tree);
    let names = || names(fields.text("path", StatusCode::BAD_REQUEST)?);
    match action_of(fields) {
        "sync" => call
            .facilities
            .discoverer
            .sync(store, service.id(), &call.actor(), &|_| {})
            .map(drop)?,
        "clean" => {
            let paths: Vec<_> = discovered()?
                .vanished(service)
                .iter()
                .map(|it| it.path())
                .collect();
            let loss = format!(
                "These go, with everything under them and all their grants: {}.",
                paths.join(", ")
            );
            if let Some(page) = ask(
                call,
                fields,
                "Delete what the backend no longer has?",
                &loss,
                &here,
            ) {
                return Ok(page);
            }
            clean(store, service.id(), &call.actor())?;
        }
        "set" => {
            let (holder, names, name) = (
                holder(call)?,
                names()?,
                fields.parsed::<Permission>("permission", StatusCode::BAD_REQUEST)?,
            );
            let setting =
                Some(fields.text("setting", StatusCode::BAD_REQUEST)?).filter(|it| *it != "none");
            let set = setting
                .map(|it| format!("{name}-{it}").parse::<PermissionSet>())
                .transpose()
                .map_err(|error| ApiError::new(StatusCode::BAD_REQUEST, error))?;
            let known = discovered()?;
            call.edit(|draft| match set {
                Some(set) => known
                    .create(draft, service.id(), &names)
                    .and_then(|id| draft.set_grant(Grant::new(holder, id, set))),
                None => tree::registered(service, &names)
                    .map_or(Ok(None), |it| draft.revoke(holder, it.id(), name)),
            })?;
        }
        "add" => {
            let (names, known) = (names()?, discovered()?);
            create_resource(admin, call, fields, |draft| {
                known.create(draft, service.id(), &names)
            })?;
        }
        "rename" => {
            let resource = tree::registered(service, &names()?)
                .ok_or_else(|| ApiError::new(StatusCode::NOT_FOUND, "There is no such resource"))?;
            rename_resource(admin, call, fields, resource)?;
        }
        _ => return Err(unknown_action()),
    }
    // The dialogs are sent by the script, which then fetches only the rows that are open.
    Ok(if fields.has("path") {
        Raw::new(StatusCode::NO_CONTENT, "text/plain", "")
    } else {
        done(call, &here)
    })
}
