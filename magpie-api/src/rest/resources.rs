//! Resources.

use actix_http::StatusCode;
use magpie_core::{Resource, ResourceId, ResourceName};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use super::listings::{Trees, TypeFilter, is_flat};
use crate::http::{ApiError, ApiResult, Fields, Nothing, Reply};
use crate::inputs::{self, Reader};
use crate::operations::{OperationError, resources};
use crate::routing::{Admin, Call, Input, Route, Steward};
use crate::views::{Allowed, ByType, PermissionList, ResourceView, ServiceView, Tree, tree};

const NAME: Input = Input::text("resource_name", "Its name in requests.").required();
const TYPE: Input = Input::text("resource_type", "A type that may be under the parent.").required();
const SHOWN: Input = Input::text("resource_display_name", "Its name for people.");
const PARENT: Input = Input::of(
    "integer",
    "parent_id",
    "The service or resource that it goes under.",
);
const VIEW: &[Input] = &[
    Input::flag("parents", "Show what is above it, not what is under it."),
    Input::flag("invert", "With `parents`: start from the service."),
    Input::flag("flatten", "With `parents`: give the chain as a list."),
];

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new(
            "GET /resources",
            list,
            "Show every service with its whole tree",
        ),
        Route::new("POST /resources", create, "Create a resource")
            .body(const { &[NAME, TYPE, PARENT.required(), SHOWN] })
            .statuses(&[StatusCode::CREATED]),
        Route::new("GET /resources/{resource_id}", show, "Show a resource").query(VIEW),
        Route::new(
            "PATCH /resources/{resource_id}",
            rename,
            "Rename a resource or a service",
        )
        .body(&[NAME]),
        Route::new(
            "DELETE /resources/{resource_id}",
            delete,
            "Delete a resource, with all under it",
        ),
        Route::new(
            "GET /resources/{resource_id}/permissions",
            permissions,
            "List the permissions that a resource can carry",
        ),
        Route::new(
            "GET /resources/{resource_id}/types",
            types,
            "List the types that may be created under a resource",
        ),
        Route::new(
            "POST /services/{service_name}/resources",
            create_in_service,
            "Create a resource in a service",
        )
        .body(&[NAME, TYPE, PARENT, SHOWN])
        .statuses(&[StatusCode::CREATED]),
        Route::new(
            "GET /services/{service_name}/resources/{resource_id}",
            show,
            "Show a resource of a service",
        )
        .query(VIEW),
        Route::new(
            "DELETE /services/{service_name}/resources/{resource_id}",
            delete,
            "Delete a resource of a service",
        ),
        Route::new(
            "GET /services/{service_name}/permissions",
            permissions,
            "List the permissions that a service can carry",
        ),
    ]
}

fn list(_: Admin, call: &Call) -> ApiResult<Reply<Trees>> {
    let allowed = Allowed::new(call.site());
    let filter = TypeFilter::of(call);
    let views = filter.services(call).map(|service| {
        ServiceView::new(
            &call.config().urls,
            call.site(),
            service,
            allowed.on(service),
        )
        .with_tree(tree(service, &|resource| Some(allowed.on(resource))))
    });
    let resources = ByType::new(&filter.types, views);
    Ok(Reply::ok("These are the resources.", Trees { resources }))
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
enum Shown {
    One { resource: Box<ResourceView> },
    Chain { resources: Vec<ResourceView> },
}

/// The faults of this route come in the order: type, parent's id, name, parent.
fn create(admin: Admin, call: &Call) -> ApiResult<Reply<Shown>> {
    let fields = call.fields()?;
    let reader = Reader::unprocessable(&fields);
    reader.words("resource_type")?;
    let parent_id = match fields.get("parent_id") {
        Some(Value::Number(id)) if !id.is_f64() => id.as_u64(),
        _ => return Err(malformed_parent(&fields)),
    };
    reader.parsed::<ResourceName>("resource_name")?;
    let parent = find_parent(call, &fields, parent_id)?;
    create_under(&admin, call, &fields, parent)
}

/// The faults of this route come in the order: name, type, parent. Its parent's id may be text.
fn create_in_service(admin: Admin, call: &Call) -> ApiResult<Reply<Shown>> {
    let fields = call.fields()?;
    let service = call.service()?;
    let reader = Reader::unprocessable(&fields);
    reader.parsed::<ResourceName>("resource_name")?;
    reader.words("resource_type")?;
    let parent = match fields.given("parent_id") {
        None => service,
        Some(Value::Number(id)) if !id.is_f64() => find_parent(call, &fields, id.as_u64())?,
        Some(Value::String(id)) if id.bytes().all(|byte| byte.is_ascii_digit()) => {
            find_parent(call, &fields, id.parse().ok())?
        }
        Some(_) => return Err(malformed_parent(&fields)),
    };
    if parent.root().id() != service.id() {
        let detail = "The parent is in another service";
        return Err(fields.error("parent_id", StatusCode::FORBIDDEN, detail));
    }
    create_under(&admin, call, &fields, parent)
}

fn malformed_parent(fields: &Fields) -> ApiError {
    Reader::unprocessable(fields).error("parent_id", "The field parent_id must be an integer")
}

/// `id` is `None` for an integer that is out of range, which names no resource.
fn find_parent<'a>(call: &'a Call, fields: &Fields, id: Option<u64>) -> ApiResult<Resource<'a>> {
    id.and_then(|id| u32::try_from(id).ok())
        .and_then(|id| call.policy().resource(ResourceId::new(id)))
        .ok_or_else(|| {
            fields.error(
                "parent_id",
                StatusCode::NOT_FOUND,
                "There is no such parent",
            )
        })
}

fn create_under(
    admin: &Admin,
    call: &Call,
    fields: &Fields,
    parent: Resource<'_>,
) -> ApiResult<Reply<Shown>> {
    let new = inputs::services::new_resource(fields)?;
    let resource = Box::new(resources::create(admin, call.context(), parent.id(), &new)?);
    Ok(Reply::new(
        StatusCode::CREATED,
        "The resource was created.",
        Shown::One { resource },
    ))
}

fn show(_: Steward, call: &Call) -> ApiResult<Reply<Shown>> {
    let resource = call.resource()?;
    let allowed = Allowed::new(call.site());
    let view = |resource| ResourceView::new(resource, Some(allowed.on(resource)));
    let mut top = view(resource);
    if call.flag(&["parents", "parent"]) {
        let is_inverted = call.flag(&["invert", "inverted"]);
        let mut chain: Vec<_> = resource.ancestors().map(view).collect();
        if is_inverted {
            chain.reverse();
        }
        if is_flat(call) {
            let detail = "This is the resource, with those above it.";
            return Ok(Reply::ok(detail, Shown::Chain { resources: chain }));
        }
        top = nest(chain, is_inverted).unwrap_or(top);
    } else {
        top.children = Some(tree(resource, &|child| Some(allowed.on(child))));
    }
    let resource = Box::new(top);
    Ok(Reply::ok("This is the resource.", Shown::One { resource }))
}

/// The first view of a chain, with each later one inside the one before it.
fn nest(chain: Vec<ResourceView>, is_inverted: bool) -> Option<ResourceView> {
    let mut inner = Tree::new();
    for mut outer in chain.into_iter().rev() {
        if is_inverted {
            outer.children = Some(inner);
        } else {
            outer.parent = Some(inner);
        }
        inner = outer.into_tree();
    }
    inner.into_values().next()
}

#[derive(Serialize, JsonSchema)]
struct Renamed {
    resource_id: u32,
    resource_name: String,
    old_resource_name: String,
    new_resource_name: String,
}

fn rename(admin: Admin, call: &Call) -> ApiResult<Reply<Renamed>> {
    let resource = call.resource()?;
    let fields = call.fields()?;
    let name = Reader::unprocessable(&fields).text("resource_name")?;
    if name == resource.name() {
        return Err(ApiError::from(OperationError::NothingWouldChange).about("resource_name", name));
    }
    resources::rename(&admin, call.context(), resource.id(), name)?;
    let renamed = Renamed {
        resource_id: resource.id().get(),
        resource_name: name.to_owned(),
        old_resource_name: resource.name().to_owned(),
        new_resource_name: name.to_owned(),
    };
    Ok(Reply::ok("The resource was renamed.", renamed))
}

pub(super) fn delete(admin: Admin, call: &Call) -> ApiResult<Reply<Nothing>> {
    resources::delete(&admin, call.context(), call.resource()?.id())?;
    Ok(Reply::ok("It was deleted, with all under it.", Nothing {}))
}

fn permissions(_: Steward, call: &Call) -> ApiResult<Reply<PermissionList>> {
    Ok(Reply::ok(
        "It can carry these permissions.",
        PermissionList::allowed(call.site().permissions_on(call.resource()?)),
    ))
}

#[derive(Serialize, JsonSchema)]
struct ChildTypes {
    resource_name: String,
    resource_type: &'static str,
    children_resource_types: Vec<&'static str>,
    children_resource_allowed: bool,
    root_service_id: u32,
    root_service_name: String,
    root_service_type: String,
}

fn types(_: Steward, call: &Call) -> ApiResult<Reply<ChildTypes>> {
    let resource = call.resource()?;
    let interface = call.site().interface(resource)?;
    let children = interface.children_of(resource.resource_type());
    let types = ChildTypes {
        resource_name: resource.name().to_owned(),
        resource_type: resource.resource_type().as_str(),
        children_resource_types: children.iter().map(|child| child.as_str()).collect(),
        children_resource_allowed: !children.is_empty(),
        root_service_id: resource.root().id().get(),
        root_service_name: resource.root().name().to_owned(),
        root_service_type: interface.service_type().to_owned(),
    };
    Ok(Reply::ok("These types may be created under it.", types))
}
