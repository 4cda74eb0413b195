//! Services.

use std::collections::BTreeMap;

use actix_http::StatusCode;
use magpie_core::ResourceId;
use schemars::JsonSchema;
use serde::Serialize;

use super::listings::{FLATTEN, OneService, Services, TypeFilter, private_listing};
use crate::http::{ApiError, ApiResult, Fields, Reply};
use crate::inputs::{self, Reader};
use crate::operations::OperationError;
use crate::operations::services::{self, ServiceChange, ServiceOptions};
use crate::routing::{Admin, Call, Input, Route};
use crate::views::{Allowed, ServiceView, tree};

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

fn list(_: Admin, call: &Call) -> ApiResult<Reply<Services>> {
    let services = private_listing(call, &TypeFilter::of(call));
    Ok(Reply::ok("These are the services.", services))
}

fn create(admin: Admin, call: &Call) -> ApiResult<Reply<OneService>> {
    let fields = call.fields()?;
    let mut new = inputs::services::new_service(call.context(), &fields)?;
    new.options = read_options(&fields)?;
    let id = services::create(&admin, call.context(), new)?;
    Ok(Reply::new(
        StatusCode::CREATED,
        "The service was created.",
        as_written(call, id)?,
    ))
}

fn show(_: Admin, call: &Call) -> ApiResult<Reply<OneService>> {
    let service = ServiceView::whole(&call.config().urls, call.site(), call.service()?);
    Ok(Reply::ok("This is the service.", OneService { service }))
}

fn update(admin: Admin, call: &Call) -> ApiResult<Reply<OneService>> {
    let service = call.service()?;
    let change = read_change(&call.fields()?)?;
    let has_changed = services::update(&admin, call.context(), service.id(), change)?;
    if !has_changed {
        let error = ApiError::from(OperationError::NothingWouldChange);
        return Err(error.about("service_name/service_url", service.name()));
    }
    Ok(Reply::ok(
        "The service was changed.",
        as_written(call, service.id())?,
    ))
}

fn read_change(fields: &Fields) -> ApiResult<ServiceChange> {
    let name = Reader::bad_request(fields).filled_text("service_name")?;
    let options = read_options(fields)?;
    let url = match fields.given("service_url") {
        Some(_) => Some(inputs::services::service_url(fields)?),
        None => None,
    };
    Ok(ServiceChange {
        name: name.map(str::to_owned),
        url,
        options,
    })
}

/// An option that is absent stays as it is. Null sets one back to its default.
fn read_options(fields: &Fields) -> ApiResult<ServiceOptions> {
    let reader = Reader::unprocessable(fields);
    let mut options = ServiceOptions::default();
    if fields.has("configuration") {
        options.configuration = Some(reader.typed("configuration")?);
    }
    if fields.has("service_sync_type") {
        options.sync_type = Some(reader.filled_text("service_sync_type")?.map(str::to_owned));
    }
    if fields.has("gateway") {
        options.gateway = Some(reader.typed("gateway")?.unwrap_or_default());
    }
    if fields.has("discovery") {
        options.discovery = Some(reader.typed("discovery")?.unwrap_or_default());
    }
    Ok(options)
}

/// The service in the latest snapshot, since the call's own is from before the write.
fn as_written(call: &Call, id: ResourceId) -> ApiResult<OneService> {
    let snapshot = call.store().snapshot();
    let Some(service) = snapshot.policy().resource(id) else {
        return Err(ApiError::new(
            StatusCode::NOT_FOUND,
            "The service was deleted straight away",
        ));
    };
    let service = ServiceView::whole(&call.config().urls, snapshot.site(), service);
    Ok(OneService { service })
}

/// The one member is named after the service.
#[derive(Serialize, JsonSchema)]
struct UnderItsName(
    #[schemars(with = "serde_json::Map<String, serde_json::Value>")] BTreeMap<String, ServiceView>,
);

fn resources(_: Admin, call: &Call) -> ApiResult<Reply<UnderItsName>> {
    let service = call.service()?;
    let allowed = Allowed::new(call.site());
    let resources = tree(service, &|resource| Some(allowed.on(resource)));
    let view = ServiceView::private(&call.config().urls, call.site(), service).with_tree(resources);
    Ok(Reply::ok(
        "This is the service's tree.",
        UnderItsName([(service.name().to_owned(), view)].into()),
    ))
}
