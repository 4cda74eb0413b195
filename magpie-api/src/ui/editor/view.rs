//! The page around the editor's tree.

use magpie_core::{Holder, Resource};
use magpie_store::program::{Discovered, Discovery, shared_discovery};
use magpie_sync::discovery::is_discoverable;
use maud::{Markup, html};
use std::sync::Arc;

use super::query::{self, holder_key};
use super::tree::Tree;
use crate::http::ApiResult;
use crate::routing::{Call, StewardOfPart};
use crate::ui::form::{Form, button};
use crate::ui::layout::{Page, item, link};
use crate::ui::text::{marked, t, tf, tn};

/// What a permission can be set to, each with the text of its button.
const SETTINGS: [(&str, &str); 5] = [
    ("allow-recursive", marked("✓ Allow this and all below")),
    ("allow-match", marked("✓ Allow only this")),
    ("deny-recursive", marked("✕ Deny this and all below")),
    ("deny-match", marked("✕ Deny only this")),
    ("none", marked("Set nothing here")),
];

pub(super) fn page(_: &StewardOfPart, call: &Call, form: &Form) -> ApiResult<Page> {
    let service = call.service()?;
    let holder = query::holder(call)?;
    let discovery = shared_discovery(call.store(), service.id())?;
    let tree = Tree::new(call, holder, &discovery.tree)?;
    let is_administrator = call.principal().is_administrator();
    let nodes = link(
        call,
        &format!("{}/nodes", item("/services", service.name())),
    );
    let body = html! {
        @if is_administrator { (service_bar(call, service, &discovery, form)) }
        section.card {
            (view_form(call, service, holder))
            p.muted { (t("Choose a level to change it. A solid outline is set here; a dashed one is inherited.")) }
            noscript { p.banner.bad { (t("The editor needs JavaScript.")) } }
            ul.tree #tree data-nodes=(nodes) { (tree.top()) }
        }
        (setting_dialogs())
        (manage_dialog(is_administrator))
        script src=(link(call, "/assets/editor.js")) {}
    };
    Ok(Page::new(
        "/services",
        tf("Permissions on {name}", &[("name", &service.name())]),
        body,
    ))
}

fn service_bar(
    call: &Call,
    service: Resource<'_>,
    discovery: &Discovery<Arc<Discovered>>,
    form: &Form,
) -> Markup {
    let vanished = discovery.tree.vanished(service).len();
    // A sync that has just failed is reported at the top of the page already.
    let last_error = discovery
        .error
        .as_ref()
        .filter(|_| form.unplaced_error().is_none());
    let synced = match discovery.fetched.map(crate::time::format) {
        Some(time) => tf(
            "Last sync {time}: {count} found",
            &[("time", &time), ("count", &discovery.tree.count())],
        ),
        None => t("Never synced"),
    };
    html! {
        div.bar {
            @if is_discoverable(call.site(), service) {
                (button("sync", "", t("Sync")))
                @if vanished > 0 {
                    (button("clean", "", tn(vanished, "Clean {count} vanished resource…", "Clean {count} vanished resources…")))
                }
                span.muted #synced { (synced) }
            }
            a href=(link(call, &item("/services", service.name()))) { (t("Settings")) }
        }
        @if let Some(error) = last_error { p.banner.bad { "⚠ " (tf("The last sync: {error}", &[("error", error)])) } }
    }
}

/// The form that chooses whose permissions are shown, which of them, and on what.
fn view_form(call: &Call, service: Resource<'_>, shown: Holder) -> Markup {
    let policy = call.policy();
    let option = |name: &str, holder: Holder| {
        html! { option value=(holder_key(policy, holder)) selected[holder == shown] { (name) } }
    };
    html! {
        form.bar #view {
            label {
                (t("Permissions of"))
                select name="holder" {
                    optgroup label=(t("Groups")) { @for group in policy.groups() { (option(&group.name, Holder::Group(group.id))) } }
                    optgroup label=(t("Users")) { @for user in policy.users() { (option(&user.name, Holder::User(user.id))) } }
                }
            }
            label {
                (t("Show"))
                select name="only" {
                    option value="" { (t("Levels")) }
                    @for name in call.site().permissions_on(service) {
                        option selected[call.query("only") == Some(name.as_str())] { (name) }
                    }
                }
            }
            label { (t("Search")) input type="search" name="q" value=[call.query("q")]; }
            button.quiet { (t("Show")) }
        }
    }
}

/// The script fills the dialogs in for the row that was chosen.
fn hidden(action: &str) -> Markup {
    html! { input type="hidden" name="action" value=(action); input type="hidden" name="path"; }
}

fn closing() -> Markup {
    html! { p.error role="alert" {} form method="dialog" { button.quiet { (t("Close")) } } }
}

fn setting_dialogs() -> Markup {
    // A field of the type `date` would drop a time of day that the grant has.
    let dates = html! { div.bar {
        label { (t("From (optional)")) input name="from" placeholder=(t("YYYY-MM-DD")); }
        label { (t("Until (optional)")) input name="until" placeholder=(t("YYYY-MM-DD")); }
    } };
    // Enter in a field presses a form's first button, which must not choose anything.
    let no_default = html! { button disabled hidden {} };
    html! {
        dialog #level aria-labelledby="level-title" {
            h2 #level-title {}
            form.choices method="post" data-live {
                (no_default) (hidden("level")) (dates)
                div.choices #levels {}
                button.quiet name="setting" value="deny" { (t("✕ Deny this and all below")) }
                button.quiet name="setting" value="none" { (t("Set nothing here")) }
            }
            (closing())
        }
        dialog #set aria-labelledby="set-title" {
            h2 #set-title {}
            form.choices method="post" data-live {
                (no_default) (hidden("set")) (dates)
                input type="hidden" name="permission";
                @for (value, text) in SETTINGS { button.quiet name="setting" value=(value) { (t(text)) } }
            }
            (closing())
        }
    }
}

fn manage_dialog(is_administrator: bool) -> Markup {
    html! { dialog #manage aria-labelledby="manage-title" {
        h2 #manage-title {}
        p.registered { a #who { (t("Who can reach this?")) } }
        div hidden[!is_administrator] {
            form.bar #add method="post" data-live {
                (hidden("add"))
                label { (t("New resource under it")) input name="resource_name" required; }
                label { (t("Type")) select name="resource_type" {} }
                button { (t("Add")) }
            }
            form.bar.registered #rename method="post" data-live {
                (hidden("rename"))
                label { (t("Name")) input name="resource_name" required; }
                button { (t("Rename")) }
            }
            form.bar.registered #delete method="post" { button.quiet.danger { (t("Delete…")) } }
        }
        (closing())
    } }
}
