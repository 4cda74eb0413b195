//! Services and their settings.

use magpie_core::{GatewayOptions, Service};
use magpie_services::program::without_credentials;
use maud::{Markup, html};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::form::{Controls, Form, action_of, button, translated_options};
use super::layout::{Page, item, link, table};
use super::routes::{done, page_with_forms};
use super::search::search;
use super::text::{marked, t, tf, tm, translated};
use super::{editor, resource};
use crate::http::{ApiResult, Fields, Raw};
use crate::inputs::{self, Reader};
use crate::operations::services::{self, ServiceChange, ServiceOptions};
use crate::operations::{OperationError, discovery};
use crate::routing::{Admin, Call, Route};
use crate::views::InventoryView;

/// The choices for a switch that may be left to the service's type.
const BY_TYPE_NO_OR_YES: [(&str, &str); 3] = [
    ("", marked("As its type has it")),
    ("false", marked("No")),
    ("true", marked("Yes")),
];

/// Stands for the credentials in a backend's URL.
const MASK: &str = "***@";
const MOST_GROUPS_SHOWN: usize = 200;

pub(super) fn routes() -> Vec<Route> {
    [
        page_with_forms("/ui/services", list, add),
        page_with_forms("/ui/services/{service_name}", view, act),
    ]
    .into_iter()
    .flatten()
    .collect()
}

fn list(_: &Admin, call: &Call, form: &Form) -> ApiResult<Page> {
    let found = search(call, call.policy().services(), |service| {
        service.name().to_owned()
    });
    let rows = found
        .items
        .iter()
        .filter_map(|service| Some(row(call, service.name(), service.service()?)));
    let types = call.site().types().names().map(|name| (name, name));
    let body = html! {
        section.card {
            (found.controls)
            (table(&[t("Permissions of"), t("Type"), t("Backend"), t("Action")], t("There is none."), rows))
        }
        section.card.across {
            h2 { (t("Add a service")) }
            (form.of("add", t("Add service"), |controls| html! {
                (controls.text("service_name", t("Name"), ""))
                (controls.text("service_url", t("Backend URL"), ""))
                (controls.choice("service_type", t("Type"), "thredds", types))
            }))
        }
    };
    Ok(Page::new("/services", t("Services"), body))
}

fn row(call: &Call, name: &str, service: &Service) -> Markup {
    let settings = link(call, &item("/services", name));
    html! {
        td { a href=(link(call, &editor::path(name, ""))) { (name) } }
        td { (service.service_type) }
        td { code { (without_credentials(&service.url, MASK)) } }
        td { a href=(settings) aria-label=(tf("Settings of {name}", &[("name", &name)])) { (t("Settings")) } }
    }
}

fn add(admin: &Admin, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let mut new = inputs::services::new_service(call.context(), fields)?;
    // The editor, which comes next, can then offer to discover the service's resources.
    new.options.sync_type = Some(Some(new.service_type.clone()));
    let editor = editor::path(new.name.as_str(), "");
    services::create(admin, call.context(), new)?;
    Ok(done(call, &editor))
}

fn view(_: &Admin, call: &Call, form: &Form) -> ApiResult<Page> {
    let resource = call.service()?;
    let name = resource.name();
    let service = resource.service().ok_or(OperationError::UnknownService)?;
    let body = html! {
        p.muted {
            (tm("{type} service at {url}", &[
                ("type", html! { (service.service_type) }),
                ("url", html! { code { (call.config().urls.public_url(name)) } }),
            ]))
            " · " a href=(link(call, &editor::path(name, ""))) { (t("Permissions")) }
        }
        div.columns {
            section.card {
                h2 { (t("Backend")) }
                (form.of("backend", t("Save"), |controls| backend_controls(controls, name, service)))
            }
            section.card {
                h2 { (t("Gateway")) }
                (form.of("gateway", t("Save"), |controls| gateway_controls(controls, service)))
            }
        }
        @if let Some(inventory) = InventoryView::of(call.store(), call.site(), resource)? {
            (inventory_card(&inventory))
        }
        (button("delete", "", t("Delete this service…")))
    };
    Ok(Page::new(
        "/services",
        tf("Settings of {name}", &[("name", &name)]),
        body,
    ))
}

fn inventory_card(inventory: &InventoryView) -> Markup {
    let groups = inventory
        .groups
        .iter()
        .take(MOST_GROUPS_SHOWN)
        .map(|(name, members)| {
            html! { td { (name) } td { (members.join(", ")) } }
        });
    html! {
        section.card #inventory {
            h2 { (t("Inventory")) }
            p.error[inventory.last_error.is_some()] { (translated(&inventory.summary())) }
            @if !inventory.sources.is_empty() {
                p.muted {
                    (tf("Read from: {sources}. Namespaces: {count}.", &[
                        ("sources", &inventory.sources.join(", ")),
                        ("count", &inventory.namespaces),
                    ]))
                    @if let Some(name) = &inventory.default_workspace {
                        " " (tf("Default workspace: {name}.", &[("name", name)]))
                    }
                }
                (table(&[t("Group"), t("Members")], t("The backend has no groups."), groups))
            }
            (button("inventory", "", t("Take it again now")))
        }
    }
}

fn backend_controls(controls: &Controls<'_>, name: &str, service: &Service) -> Markup {
    let configuration = match &service.configuration {
        Some(configuration) => format!("{:#}", json!(configuration)),
        None => String::new(),
    };
    let discovery = format!("{:#}", json!(service.discovery));
    html! {
        (controls.text("service_name", t("Name"), name))
        (controls.text("service_url", t("Backend URL"), &without_credentials(&service.url, MASK)))
        (controls.text(
            "service_sync_type",
            t("Discover resources as (a type, or blank for never)"),
            service.sync_type.as_deref().unwrap_or_default(),
        ))
        (controls.area("configuration", t("Configuration (JSON)"), &configuration))
        (controls.area("discovery", t("Discovery options (JSON)"), &discovery))
    }
}

fn gateway_controls(controls: &Controls<'_>, service: &Service) -> Markup {
    let gateway = &service.gateway;
    html! {
        (controls.yes_or_no(
            "filter_listings",
            t("Hide forbidden items in catalogs and capabilities"),
            gateway.filter_listings,
        ))
        (controls.choice(
            "forward_session",
            t("Pass the session cookie to the backend"),
            &gateway.forward_session.map(|forwards| forwards.to_string()).unwrap_or_default(),
            translated_options(BY_TYPE_NO_OR_YES),
        ))
        (controls.yes_or_no(
            "identity_headers",
            t("Tell the backend who the user is"),
            gateway.identity_headers,
        ))
        (controls.text(
            "cors_origins",
            t("Origins that may call it from a browser, separated by spaces"),
            &gateway.cors_origins.join(" "),
        ))
        (controls.text("timeout", t("Seconds to wait for the backend"), &gateway.timeout.to_string()))
        (controls.choice(
            "strict_parameters",
            t("Treat every unknown OGC parameter as unsafe, unless it is a number"),
            &gateway.strict_parameters.map(|is_strict| is_strict.to_string()).unwrap_or_default(),
            translated_options(BY_TYPE_NO_OR_YES),
        ))
        (controls.text(
            "extra_parameters",
            t("OGC parameters that are harmless, separated by spaces"),
            &gateway.extra_parameters.join(" "),
        ))
        (controls.yes_or_no(
            "case_sensitive",
            t("The backend tells apart names that differ only in case"),
            gateway.case_sensitive,
        ))
        (controls.yes_or_no(
            "token_in_url",
            t("Accept a personal token in the address, as magpie_token"),
            gateway.token_in_url,
        ))
        (controls.yes_or_no(
            "backend_authorization",
            t("Leave the Authorization header to the backend"),
            gateway.backend_authorization,
        ))
        (controls.choice(
            "sandbox",
            t("Run the backend's pages in a sandbox, without the user's session"),
            &gateway.sandbox.map(|is_sandboxed| is_sandboxed.to_string()).unwrap_or_default(),
            translated_options(BY_TYPE_NO_OR_YES),
        ))
    }
}

fn act(admin: &Admin, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let service = call.service()?;
    let change = match action_of(fields) {
        "delete" => return resource::delete(admin, call, fields),
        "inventory" => {
            // The page that follows says how it went.
            _ = discovery::sync(
                admin,
                call.context(),
                &call.facilities.discoverer,
                service.id(),
            );
            return Ok(done(call, &item("/services", service.name())));
        }
        "gateway" => {
            let present = service.service().ok_or(OperationError::UnknownService)?;
            gateway_change(fields, present.gateway.clone())?
        }
        _ => backend_change(
            fields,
            service.service().ok_or(OperationError::UnknownService)?,
        )?,
    };
    let onward = item(
        "/services",
        change.name.as_deref().unwrap_or(service.name()),
    );
    services::update(admin, call.context(), service.id(), change)?;
    Ok(done(call, &onward))
}

fn backend_change(fields: &Fields, present: &Service) -> ApiResult<ServiceChange> {
    let name = Reader::unprocessable(fields).text("service_name")?;
    let url = match trimmed(fields, "service_url") {
        typed if typed == without_credentials(&present.url, MASK) => present.url.clone(),
        // The password must not follow the URL to another server unseen.
        typed if typed.contains(MASK) => {
            let detail = "To change this URL, type its user and password again";
            return Err(Reader::unprocessable(fields).error("service_url", detail));
        }
        _ => inputs::services::service_url(fields)?,
    };
    let sync_type = Some(trimmed(fields, "service_sync_type")).filter(|word| !word.is_empty());
    Ok(ServiceChange {
        name: Some(name.to_owned()),
        url: Some(url),
        options: ServiceOptions {
            sync_type: Some(sync_type.map(str::to_owned)),
            configuration: Some(json_in(fields, "configuration")?),
            discovery: Some(json_in(fields, "discovery")?.unwrap_or_default()),
            gateway: None,
        },
    })
}

/// Starts from the present options, so that one which the form does not send is kept.
fn gateway_change(fields: &Fields, mut gateway: GatewayOptions) -> ApiResult<ServiceChange> {
    let reader = Reader::unprocessable(fields);
    let flag = |name| {
        let missing = || reader.error(name, format!("The field {name} is missing"));
        fields.flag(name).ok_or_else(missing)
    };
    gateway.timeout = reader.parsed("timeout")?;
    gateway.filter_listings = flag("filter_listings")?;
    gateway.identity_headers = flag("identity_headers")?;
    for (name, switch) in [
        ("case_sensitive", &mut gateway.case_sensitive),
        ("token_in_url", &mut gateway.token_in_url),
        ("backend_authorization", &mut gateway.backend_authorization),
    ] {
        *switch = fields.flag(name).unwrap_or(*switch);
    }
    read_switch(fields, "forward_session", &mut gateway.forward_session);
    read_switch(fields, "strict_parameters", &mut gateway.strict_parameters);
    read_switch(fields, "sandbox", &mut gateway.sandbox);
    read_words(fields, "cors_origins", &mut gateway.cors_origins);
    read_words(fields, "extra_parameters", &mut gateway.extra_parameters);

    let mut change = ServiceChange::default();
    change.options.gateway = Some(gateway);
    Ok(change)
}

/// Sets a switch if its field was sent. A blank one leaves the choice to the service's type.
fn read_switch(fields: &Fields, name: &str, switch: &mut Option<bool>) {
    if fields.get(name).is_some() {
        *switch = fields
            .flag(name)
            .filter(|_| !trimmed(fields, name).is_empty());
    }
}

/// Sets a list if its field was sent.
fn read_words(fields: &Fields, name: &str, words: &mut Vec<String>) {
    if fields.get(name).is_some() {
        *words = trimmed(fields, name)
            .split_whitespace()
            .map(str::to_owned)
            .collect();
    }
}

fn trimmed<'a>(fields: &'a Fields, name: &str) -> &'a str {
    fields
        .get(name)
        .and_then(Value::as_str)
        .unwrap_or_default()
        .trim()
}

/// The JSON that was typed into a field, unless it is blank.
fn json_in<T: DeserializeOwned>(fields: &Fields, name: &'static str) -> ApiResult<Option<T>> {
    let text = trimmed(fields, name);
    if text.is_empty() {
        return Ok(None);
    }
    let reader = Reader::unprocessable(fields);
    let value: Value = serde_json::from_str(text)
        .map_err(|error| reader.error(name, format!("This is not JSON: {error}")))?;
    Option::deserialize(value)
        .map_err(|error| reader.error(name, format!("The field {name}: {error}")))
}
