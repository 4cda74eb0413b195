//! Services and their settings.

use actix_http::StatusCode;
use magpie_core::Service;
use maud::{Markup, html};
use serde_json::{Map, Value, json};

use super::form::{Controls, Form, button};
use super::layout::{Page, item, link, searched, table};
use super::{action_of, done, editor, page_with_forms, resource};
use crate::http::{ApiError, ApiResult, Fields, Raw};
use crate::rest::services::{create_service, update_service};
use crate::routing::{Admin, Call, Route};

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
    let (services, controls) = searched(call, call.policy().services(), |service| {
        service.name().to_owned()
    });
    let rows = services.into_iter().filter_map(|it| Some((it.name(), it.service()?))).map(|(name, service)| html! {
        td { a href=(link(call, &editor::path(name, ""))) { (name) } } td { (service.service_type) } td { code { (service.url) } }
        td { a href=(link(call, &item("/services", name))) aria-label={ "Settings of " (name) } { "Settings" } }
    });
    let body = html! {
        section.card { (controls) (table(&["Permissions of", "Type", "Backend", "Action"], "There is none.", rows)) }
        section.card.across { h2 { "Add a service" }
            (form.of("add", "Add service", |it| html! {
                (it.text("service_name", "Name", "")) (it.text("service_url", "Backend URL", ""))
                (it.choice("service_type", "Type", "thredds", call.site().types().names().map(|name| (name, name))))
            }))
        }
    };
    Ok(Page::new("/services", "Services", body))
}

fn add(admin: &Admin, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let text = |name| fields.get(name).cloned().unwrap_or_default();
    let members = [
        ("service_name", "service_name"),
        ("service_url", "service_url"),
        ("service_type", "service_type"),
        ("service_sync_type", "service_type"),
    ];
    create_service(
        admin,
        call,
        &members
            .into_iter()
            .map(|(to, from)| (to.to_owned(), text(from)))
            .collect::<Map<_, _>>()
            .into(),
    )?;
    Ok(done(
        call,
        &editor::path(
            fields.text("service_name", StatusCode::UNPROCESSABLE_ENTITY)?,
            "",
        ),
    ))
}

fn gateway_controls(it: &Controls<'_>, service: &Service) -> Markup {
    let gateway = &service.gateway;
    let forwards = gateway
        .forward_session
        .map(|it| it.to_string())
        .unwrap_or_default();
    html! {
        (it.yes_or_no("filter_listings", "Hide forbidden items in catalogs and capabilities", gateway.filter_listings))
        (it.choice("forward_session", "Pass the session cookie to the backend", &forwards, [("", "As its type has it"), ("false", "No"), ("true", "Yes")]))
        (it.yes_or_no("identity_headers", "Tell the backend who the user is", gateway.identity_headers))
        (it.text("cors_origins", "Origins that may call it from a browser, separated by spaces", &gateway.cors_origins.join(" ")))
        (it.text("timeout", "Seconds to wait for the backend", &gateway.timeout.to_string()))
    }
}

fn view(_: &Admin, call: &Call, form: &Form) -> ApiResult<Page> {
    let name = call.service()?.name();
    let service = call
        .service()?
        .service()
        .ok_or_else(|| ApiError::new(StatusCode::NOT_FOUND, "There is no such service"))?;
    let configuration = service
        .configuration
        .as_ref()
        .map(|it| format!("{:#}", json!(it)))
        .unwrap_or_default();
    let body = html! {
        p.muted { (service.service_type) " service at " code { (call.config().urls.public_url(name)) } " · " a href=(link(call, &editor::path(name, ""))) { "Permissions" } }
        div.columns {
            section.card { h2 { "Backend" }
                (form.of("backend", "Save", |it| html! {
                    (it.text("service_name", "Name", name)) (it.text("service_url", "Backend URL", &service.url))
                    (it.text("service_sync_type", "Discover resources as (a type, or blank for never)", service.sync_type.as_deref().unwrap_or_default()))
                    (it.area("configuration", "Configuration (JSON)", &configuration))
                    (it.area("discovery", "Discovery options (JSON)", &format!("{:#}", json!(service.discovery))))
                }))
            }
            section.card { h2 { "Gateway" } (form.of("gateway", "Save", |it| gateway_controls(it, service))) }
        }
        (button("delete", "", "Delete this service…"))
    };
    Ok(Page::new("/services", format!("Settings of {name}"), body))
}

fn act(admin: &Admin, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let text = |name| {
        fields
            .get(name)
            .and_then(Value::as_str)
            .unwrap_or_default()
            .trim()
    };
    let parsed = |name: &'static str| match text(name) {
        "" => Ok(Value::Null),
        text => serde_json::from_str(text).map_err(|error| {
            fields.error(
                name,
                StatusCode::UNPROCESSABLE_ENTITY,
                format!("This is not JSON: {error}"),
            )
        }),
    };
    let change = match action_of(fields) {
        "delete" => return resource::delete(admin, call, fields),
        "gateway" => json!({"gateway": {
            "filter_listings": fields.flag("filter_listings"),
            "forward_session": (!text("forward_session").is_empty()).then(|| fields.flag("forward_session")),
            "identity_headers": fields.flag("identity_headers"),
            "cors_origins": text("cors_origins").split_whitespace().collect::<Vec<_>>(),
            "timeout": fields.parsed::<std::num::NonZeroU32>("timeout", StatusCode::UNPROCESSABLE_ENTITY)?,
        }}),
        _ => json!({
            "service_name": fields.text("service_name", StatusCode::UNPROCESSABLE_ENTITY)?, "service_url": fields.text("service_url", StatusCode::UNPROCESSABLE_ENTITY)?,
            "service_sync_type": text("service_sync_type"), "configuration": parsed("configuration")?, "discovery": parsed("discovery")?,
        }),
    };
    update_service(
        admin,
        call,
        &change.as_object().cloned().unwrap_or_default().into(),
    )?;
    Ok(done(
        call,
        &item(
            "/services",
            change
                .get("service_name")
                .and_then(Value::as_str)
                .unwrap_or(call.service()?.name()),
        ),
    ))
}
