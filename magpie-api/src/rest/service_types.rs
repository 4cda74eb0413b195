//! Service types.

use actix_http::StatusCode;
use magpie_core::ResourceType;
use magpie_services::ServiceInterface;
use schemars::JsonSchema;
use serde::Serialize;

use super::listings::{FLATTEN, Services, TypeFilter, listed_types, private_listing};
use crate::http::{ApiError, ApiResult, Reply};
use crate::routing::{Admin, Call, Route};
use crate::views::PermissionList;

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new("GET /services/types", list, "List service types"),
        Route::new(
            "GET /services/types/{service_type}",
            services,
            "List the services of one type",
        )
        .query(&[FLATTEN]),
        Route::new(
            "GET /services/types/{service_type}/resources",
            resource_types,
            "Describe a type's kinds of resource",
        ),
        Route::new(
            "GET /services/types/{service_type}/resources/types",
            resource_type_names,
            "Name a type's kinds of resource",
        ),
    ]
}

fn unknown(call: &Call, status: StatusCode) -> ApiError {
    ApiError::new(status, "There is no such service type")
        .about("service_type", call.parameter("service_type"))
}

fn interface(call: &Call) -> ApiResult<&dyn ServiceInterface> {
    call.site()
        .types()
        .get(call.word("service_type")?)
        .ok_or_else(|| unknown(call, StatusCode::NOT_FOUND))
}

#[derive(Serialize, JsonSchema)]
struct ServiceTypeNames {
    service_types: Vec<String>,
}

fn list(_: Admin, call: &Call) -> ApiResult<Reply<ServiceTypeNames>> {
    let service_types = listed_types(call);
    Ok(Reply::ok(
        "These are the service types.",
        ServiceTypeNames { service_types },
    ))
}

fn services(_: Admin, call: &Call) -> ApiResult<Reply<Services>> {
    let name = interface(call)
        .map_err(|_| unknown(call, StatusCode::BAD_REQUEST))?
        .service_type();
    let filter = TypeFilter {
        types: vec![name.to_owned()],
        is_given: true,
    };
    Ok(Reply::ok(
        "These are the services.",
        private_listing(call, &filter),
    ))
}

#[derive(Serialize, JsonSchema)]
struct ResourceTypes<T> {
    resource_types: Vec<T>,
}

#[derive(Serialize, JsonSchema)]
struct ResourceTypeView {
    resource_type: &'static str,
    resource_child_allowed: bool,
    #[serde(flatten)]
    permissions: PermissionList,
}

fn resource_types(_: Admin, call: &Call) -> ApiResult<Reply<ResourceTypes<ResourceTypeView>>> {
    let interface = interface(call)?;
    let view = |kind: ResourceType| ResourceTypeView {
        resource_type: kind.as_str(),
        resource_child_allowed: !interface.children_of(kind).is_empty(),
        permissions: PermissionList::allowed(interface.permissions_on(kind)),
    };
    Ok(Reply::ok(
        "These are its kinds of resource.",
        ResourceTypes {
            resource_types: interface.resource_types().map(view).collect(),
        },
    ))
}

fn resource_type_names(_: Admin, call: &Call) -> ApiResult<Reply<ResourceTypes<&'static str>>> {
    let resource_types = interface(call)?
        .resource_types()
        .map(ResourceType::as_str)
        .collect();
    Ok(Reply::ok(
        "These are its kinds of resource.",
        ResourceTypes { resource_types },
    ))
}
