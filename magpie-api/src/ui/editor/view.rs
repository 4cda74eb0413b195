//! The page around the editor's tree.

use magpie_core::{Holder, Resource};
use magpie_sync::discovery::is_discoverable;
use maud::{Markup, html};

use super::query;
use super::tree::Tree;
use crate::http::ApiResult;
use crate::routing::{Admin, Call};
use crate::ui::form::{Form, button};
use crate::ui::layout::{Page, item, link};
use crate::views::counted;

/// What a permission can be set to, each with the text of its button.
const SETTINGS: [(&str, &str); 5] = [
    ("allow-recursive", "✓ Allow this and all below"),
    ("allow-match", "✓ Allow only this"),
    ("deny-recursive", "✕ Deny this and all below"),
    ("deny-match", "✕ Deny only this"),
    ("none", "Set nothing here"),
];

pub(super) fn page(_: &Admin, call: &Call, form: &Form) -> ApiResult<Page> {
    let service = call.service()?;
    let holder = query::holder(call)?;
    let discovery = call.store().discovery(service.id())?;
    let tree = Tree::new(call, holder, &discovery.tree)?;
    let vanished = discovery.tree.vanished(service).len();
    let clean_text = format!("Clean {}…", counted(vanished, "vanished resource"));
    // A sync that has just failed is reported at the top of the page already.
    let last_error = discovery
        .error
        .as_ref()
        .filter(|_| form.unplaced_error().is_none());
    let settings = link(call, &item("/services", service.name()));
    let body = html! {
        div.bar {
            @if is_discoverable(call.site(), service) {
                (button("sync", "", "Sync"))
                @if vanished > 0 { (button("clean", "", &clean_text)) }
                span.muted #synced {
                    @if let Some(time) = discovery.fetched {
                        "Last sync " (crate::time::format(time)) ": "
                        (discovery.tree.count()) " found"
                    } @else {
                        "Never synced"
                    }
                }
            }
            a href=(settings) { "Settings" }
        }
        @if let Some(error) = last_error { p.banner.bad { "⚠ The last sync: " (error) } }
        section.card {
            (view_form(call, service, holder))
            p.muted {
                "Choose a permission to change it. "
                "A solid outline is set here; a dashed one is inherited."
            }
            noscript { p.banner.bad { "The editor needs JavaScript." } }
            ul.tree #tree data-nodes={ (settings) "/nodes" } { (tree.top()) }
        }
        (dialogs())
        script src=(link(call, "/assets/editor.js")) {}
    };
    let title = format!("Permissions on {}", service.name());
    Ok(Page::new("/services", title, body))
}

/// The form that chooses whose permissions are shown, which of them, and on what.
fn view_form(call: &Call, service: Resource<'_>, shown: Holder) -> Markup {
    let policy = call.policy();
    let option = |kind: &str, name: &str, holder: Holder| {
        html! { option value={ (kind) ":" (name) } selected[holder == shown] { (name) } }
    };
    html! {
        form.bar #view {
            label {
                "Permissions of"
                select name="holder" {
                    optgroup label="Groups" {
                        @for group in policy.groups() {
                            (option("group", &group.name, Holder::Group(group.id)))
                        }
                    }
                    optgroup label="Users" {
                        @for user in policy.users() {
                            (option("user", &user.name, Holder::User(user.id)))
                        }
                    }
                }
            }
            label {
                "Show"
                select name="only" {
                    option value="" { "Every permission" }
                    @for name in call.site().permissions_on(service) {
                        option selected[call.query("only") == Some(name.as_str())] { (name) }
                    }
                }
            }
            label { "Search" input type="search" name="q" value=[call.query("q")]; }
            button.quiet { "Show" }
        }
    }
}

/// The script fills these in for the row that was chosen.
fn dialogs() -> Markup {
    let hidden = |action: &str| {
        html! {
            input type="hidden" name="action" value=(action);
            input type="hidden" name="path";
        }
    };
    let close = html! {
        p.error role="alert" {}
        form method="dialog" { button.quiet { "Close" } }
    };
    html! {
        dialog #set aria-labelledby="set-title" {
            h2 #set-title {}
            form.choices method="post" data-live {
                (hidden("set"))
                input type="hidden" name="permission";
                @for (value, text) in SETTINGS {
                    button.quiet name="setting" value=(value) { (text) }
                }
            }
            (close)
        }
        dialog #manage aria-labelledby="manage-title" {
            h2 #manage-title {}
            p.registered { a #who { "Who can reach this?" } }
            form.bar #add method="post" data-live {
                (hidden("add"))
                label { "New resource under it" input name="resource_name" required; }
                label { "Type" select name="resource_type" {} }
                button { "Add" }
            }
            form.bar.registered #rename method="post" data-live {
                (hidden("rename"))
                label { "Name" input name="resource_name" required; }
                button { "Rename" }
            }
            form.bar.registered #delete method="post" { button.quiet.danger { "Delete…" } }
            (close)
        }
    }
}
