//! Services.

use std::collections::BTreeMap;

use actix_http::StatusCode;
use magpie_core::{ResourceId, Service, ServiceName};
use magpie_services::{Configuration, Draft};
use schemars::JsonSchema;
use serde::Serialize;

use super::views::{Allowed, ByType, Listing, ServiceView, TypeFilter, tree};
use crate::http::{ApiError, ApiResult, Fields, Reply};
use crate::routing::{Admin, Call, Input, Route};

pub(super) const FLATTEN: Input = Input::flag("flatten", "Give a list, not a map by type.");
const NAME: Input = Input::text("service_name", "The name in its public URL.");
const URL: Input = Input::text("service_url", "Where allowed requests go.");
const SYNC_TYPE: Input = Input::text("service_sync_type", "How its resources are discovered.");
const CONFIGURATION: Input = Input::of(
    "object",
    "configuration",
    "The settings of its type. They are replaced whole.",
);
const GATEWAY: Input = Input::of(
    "object",
    "gateway",
    "How the gateway treats it. The options are replaced whole.",
);
const DISCOVERY: Input = Input::of(
    "object",
    "discovery",
    "How far discovery goes. The options are replaced whole.",
);
const NEW: &[Input] = &[
    NAME.required(),
    URL.required(),
    Input::text("service_type", "One of `/services/types`.").required(),
    SYNC_TYPE,
    CONFIGURATION,
    GATEWAY,
    DISCOVERY,
];

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new("GET /services", list, "List services").query(&[TypeFilter::INPUT, FLATTEN]),
        Route::new("POST /services", create, "Create a service")
            .body(NEW)
            .statuses(&[StatusCode::CREATED]),
        Route::new("GET /services/{service_name}", show, "Show a service"),
        Route::new("PATCH /services/{service_name}", update, "Change a service").body(&[
            NAME,
            URL,
            SYNC_TYPE,
            CONFIGURATION,
            GATEWAY,
            DISCOVERY,
        ]),
        Route::new(
            "DELETE /services/{service_name}",
            super::resources::delete,
            "Delete a service, with its resources and grants",
        ),
        Route::new(
            "GET /services/{service_name}/resources",
            resources,
            "Show a service's whole tree, under its name",
        ),
    ]
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Services {
    pub(super) services: Listing,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct OneService {
    pub(super) service: ServiceView,
}

pub(super) fn is_flat(call: &Call) -> bool {
    call.flag(&["flatten", "flattened", "list"])
}

pub(super) fn listing(call: &Call, filter: &TypeFilter) -> Reply<Services> {
    let views = filter
        .services(call)
        .map(|service| ServiceView::private(call, call.site(), service));
    let services = if is_flat(call) {
        Listing::Flat(views.collect())
    } else {
        Listing::ByType(ByType::new(&filter.types, views))
    };
    Reply::ok("These are the services.", Services { services })
}

fn list(_: Admin, call: &Call) -> ApiResult<Reply<Services>> {
    Ok(listing(call, &TypeFilter::of(call)))
}

/// Sets those of a service's options that the fields have. Null sets one back to its default.
fn read_options(fields: &Fields, is_configurable: bool, service: &mut Service) -> ApiResult<()> {
    let configuration =
        fields.typed::<Configuration>("configuration", StatusCode::UNPROCESSABLE_ENTITY)?;
    if fields.has("configuration") && is_configurable {
        service.configuration = configuration;
    }
    if fields.has("service_sync_type") {
        service.sync_type = fields
            .optional_text("service_sync_type", StatusCode::UNPROCESSABLE_ENTITY)?
            .filter(|it| !it.is_empty())
            .map(str::to_owned);
    }
    if fields.has("gateway") {
        service.gateway = fields
            .typed("gateway", StatusCode::UNPROCESSABLE_ENTITY)?
            .unwrap_or_default();
    }
    if fields.has("discovery") {
        service.discovery = fields
            .typed("discovery", StatusCode::UNPROCESSABLE_ENTITY)?
            .unwrap_or_default();
    }
    Ok(())
}

fn read_url(fields: &Fields) -> ApiResult<&str> {
    let url = fields.text("service_url", StatusCode::UNPROCESSABLE_ENTITY)?;
    Draft::check_url(url)
        .map(|()| url)
        .map_err(|error| fields.error("service_url", StatusCode::UNPROCESSABLE_ENTITY, error))
}

pub(crate) fn create_service(_: &Admin, call: &Call, fields: &Fields) -> ApiResult<ResourceId> {
    let (name, url) = (
        fields.parsed::<ServiceName>("service_name", StatusCode::UNPROCESSABLE_ENTITY)?,
        read_url(fields)?,
    );
    let mut service = Service::new(
        fields.words("service_type", StatusCode::UNPROCESSABLE_ENTITY)?,
        url,
    );
    call.check(|draft| draft.create_service(&name, service.clone()))?;
    let is_configurable = call
        .site()
        .types()
        .get(&service.service_type)
        .is_some_and(|it| it.configurable());
    read_options(fields, is_configurable, &mut service)?;
    call.edit(|draft| draft.create_service(&name, service))
}

fn written(call: &Call, id: ResourceId) -> ApiResult<OneService> {
    let snapshot = call.store().snapshot();
    let service = snapshot.policy().resource(id).ok_or_else(|| {
        ApiError::new(
            StatusCode::NOT_FOUND,
            "The service was deleted straight away",
        )
    })?;
    Ok(OneService {
        service: ServiceView::whole(call, snapshot.site(), service),
    })
}

fn create(admin: Admin, call: &Call) -> ApiResult<Reply<OneService>> {
    Ok(Reply::new(
        StatusCode::CREATED,
        "The service was created.",
        written(call, create_service(&admin, call, &call.fields()?)?)?,
    ))
}

fn show(_: Admin, call: &Call) -> ApiResult<Reply<OneService>> {
    Ok(Reply::ok(
        "This is the service.",
        OneService {
            service: ServiceView::whole(call, call.site(), call.service()?),
        },
    ))
}

/// Returns whether anything changed.
pub(crate) fn update_service(_: &Admin, call: &Call, fields: &Fields) -> ApiResult<bool> {
    let id = call.service()?.id();
    let name = fields
        .given("service_name")
        .map(|_| fields.text("service_name", StatusCode::BAD_REQUEST))
        .transpose()?;
    call.write(|it| {
        let current = it.resource(id)?;
        let mut service = current
            .service()
            .cloned()
            .ok_or_else(|| ApiError::new(StatusCode::NOT_FOUND, "There is no such service"))?;
        read_options(
            fields,
            it.site()
                .interface(current)
                .ok()
                .is_none_or(|it| it.configurable()),
            &mut service,
        )?;
        if fields.given("service_url").is_some() {
            service.url = read_url(fields)?.to_owned();
        }
        name.map(|name| it.rename_resource(id, name))
            .transpose()
            .map_err(|error| match error {
                magpie_services::RuleError::Name(error) => {
                    fields.error("service_name", StatusCode::BAD_REQUEST, error)
                }
                _ => error.into(),
            })?;
        it.update_service(id, |old| *old = service)?;
        Ok(!it.changes().is_empty())
    })
}

fn update(admin: Admin, call: &Call) -> ApiResult<Reply<OneService>> {
    if !update_service(&admin, call, &call.fields()?)? {
        return Err(
            ApiError::new(StatusCode::BAD_REQUEST, "Nothing would change")
                .about("service_name/service_url", call.service()?.name()),
        );
    }
    Ok(Reply::ok(
        "The service was changed.",
        written(call, call.service()?.id())?,
    ))
}

/// The one member is named after the service.
#[derive(Serialize, JsonSchema)]
struct UnderItsName(
    #[schemars(with = "serde_json::Map<String, serde_json::Value>")] BTreeMap<String, ServiceView>,
);

fn resources(_: Admin, call: &Call) -> ApiResult<Reply<UnderItsName>> {
    let (service, allowed) = (call.service()?, Allowed::new(call.site()));
    let view = ServiceView::private(call, call.site(), service)
        .with_tree(tree(service, &|it| Some(allowed.on(it))));
    Ok(Reply::ok(
        "This is the service's tree.",
        UnderItsName([(service.name().to_owned(), view)].into()),
    ))
}
