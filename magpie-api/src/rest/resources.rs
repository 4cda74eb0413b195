//! Resources.

use actix_http::StatusCode;
use magpie_core::{Resource, ResourceId, ResourceName, ResourceType};
use magpie_services::RuleError;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use super::views::{
    Allowed, ByType, PermissionList, ResourceView, ServiceView, Tree, TypeFilter, tree,
};
use crate::http::{ApiError, ApiResult, Fields, Nothing, Reply};
use crate::routing::{Admin, Call, Input, Route};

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

#[derive(Serialize, JsonSchema)]
pub(super) struct Trees {
    pub(super) resources: ByType,
}

fn list(_: Admin, call: &Call) -> ApiResult<Reply<Trees>> {
    let (allowed, filter) = (Allowed::new(call.site()), TypeFilter::of(call));
    let view = |service| {
        ServiceView::new(call, call.site(), service, allowed.on(service))
            .with_tree(tree(service, &|it| Some(allowed.on(it))))
    };
    Ok(Reply::ok(
        "These are the resources.",
        Trees {
            resources: ByType::new(&filter.types, filter.services(call).map(view)),
        },
    ))
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
enum Shown {
    One { resource: Box<ResourceView> },
    Chain { resources: Vec<ResourceView> },
}

fn create(admin: Admin, call: &Call) -> ApiResult<Reply<Shown>> {
    let fields = call.fields()?;
    fields.words("resource_type", StatusCode::UNPROCESSABLE_ENTITY)?;
    let parent = fields
        .get("parent_id")
        .filter(|id| id.is_i64() || id.is_u64());
    let parent = parent.ok_or_else(|| {
        fields.error(
            "parent_id",
            StatusCode::UNPROCESSABLE_ENTITY,
            "The field parent_id must be an integer",
        )
    })?;
    fields.parsed::<ResourceName>("resource_name", StatusCode::UNPROCESSABLE_ENTITY)?;
    created(
        &admin,
        call,
        &fields,
        parent_of(call, &fields, parent.as_u64())?,
    )
}

fn create_in_service(admin: Admin, call: &Call) -> ApiResult<Reply<Shown>> {
    let (fields, service) = (call.fields()?, call.service()?);
    fields.parsed::<ResourceName>("resource_name", StatusCode::UNPROCESSABLE_ENTITY)?;
    fields.words("resource_type", StatusCode::UNPROCESSABLE_ENTITY)?;
    let parent = match fields.given("parent_id") {
        None => service,
        Some(Value::Number(id)) if !id.is_f64() => parent_of(call, &fields, id.as_u64())?,
        Some(Value::String(id)) if id.bytes().all(|byte| byte.is_ascii_digit()) => {
            parent_of(call, &fields, id.parse().ok())?
        }
        Some(_) => {
            return Err(fields.error(
                "parent_id",
                StatusCode::UNPROCESSABLE_ENTITY,
                "The field parent_id must be an integer",
            ));
        }
    };
    if parent.root().id() != service.id() {
        return Err(fields.error(
            "parent_id",
            StatusCode::FORBIDDEN,
            "The parent is in another service",
        ));
    }
    created(&admin, call, &fields, parent)
}

fn parent_of<'a>(call: &'a Call, fields: &Fields, id: Option<u64>) -> ApiResult<Resource<'a>> {
    let parent = id.and_then(|id| call.policy().resource(ResourceId::new(id.try_into().ok()?)));
    parent.ok_or_else(|| {
        fields.error(
            "parent_id",
            StatusCode::NOT_FOUND,
            "There is no such parent",
        )
    })
}

fn created(
    admin: &Admin,
    call: &Call,
    fields: &Fields,
    parent: Resource<'_>,
) -> ApiResult<Reply<Shown>> {
    let resource = Box::new(create_resource(admin, call, fields, |_| Ok(parent.id()))?);
    Ok(Reply::new(
        StatusCode::CREATED,
        "The resource was created.",
        Shown::One { resource },
    ))
}

pub(crate) fn create_resource(
    _: &Admin,
    call: &Call,
    fields: &Fields,
    parent: impl FnOnce(&mut magpie_services::Draft) -> Result<ResourceId, RuleError>,
) -> ApiResult<ResourceView> {
    let (name, word) = (
        fields.parsed::<ResourceName>("resource_name", StatusCode::UNPROCESSABLE_ENTITY)?,
        fields.words("resource_type", StatusCode::UNPROCESSABLE_ENTITY)?,
    );
    let resource_type = word
        .parse::<ResourceType>()
        .ok()
        .filter(|known| known.as_str() == word);
    let resource_type = resource_type.ok_or_else(|| {
        fields.error(
            "resource_type",
            StatusCode::FORBIDDEN,
            "The service has no resources of that type",
        )
    })?;
    let display_name =
        fields.optional_text("resource_display_name", StatusCode::UNPROCESSABLE_ENTITY)?;
    call.edit(|draft| {
        let parent = parent(draft)?;
        let id = draft.create_resource(parent, &name, resource_type, display_name)?;
        Ok(ResourceView::new(draft.resource(id)?, None))
    })
}

fn show(_: Admin, call: &Call) -> ApiResult<Reply<Shown>> {
    let (resource, allowed) = (call.resource()?, Allowed::new(call.site()));
    let view = |resource| ResourceView::new(resource, Some(allowed.on(resource)));
    let is_inverted = call.flag(&["invert", "inverted"]);
    let mut chain: Vec<_> = resource.ancestors().map(view).collect();
    if is_inverted {
        chain.reverse();
    }
    let mut top = view(resource);
    if !call.flag(&["parents", "parent"]) {
        top.children = Some(tree(resource, &|it| Some(allowed.on(it))));
    } else if super::services::is_flat(call) {
        return Ok(Reply::ok(
            "This is the resource, with those above it.",
            Shown::Chain { resources: chain },
        ));
    } else {
        let nest = |inner: Tree, mut outer: ResourceView| {
            *if is_inverted {
                &mut outer.children
            } else {
                &mut outer.parent
            } = Some(inner);
            outer.into_tree()
        };
        top = chain
            .into_iter()
            .rev()
            .fold(Tree::new(), nest)
            .into_values()
            .next()
            .unwrap_or(top);
    }
    Ok(Reply::ok(
        "This is the resource.",
        Shown::One {
            resource: Box::new(top),
        },
    ))
}

#[derive(Serialize, JsonSchema)]
struct Renamed {
    resource_id: u32,
    resource_name: String,
    old_resource_name: String,
    new_resource_name: String,
}

pub(crate) fn rename_resource(
    _: &Admin,
    call: &Call,
    fields: &Fields,
    resource: Resource<'_>,
) -> ApiResult<String> {
    let name = fields.text("resource_name", StatusCode::UNPROCESSABLE_ENTITY)?;
    call.write(|it| {
        it.rename_resource(resource.id(), name)
            .map(|()| name.to_owned())
            .map_err(|error| match error {
                RuleError::Name(_) | RuleError::Taken(..) | RuleError::Reserved(..) => {
                    ApiError::from(error).about("resource_name", name)
                }
                _ => error.into(),
            })
    })
}

fn rename(admin: Admin, call: &Call) -> ApiResult<Reply<Renamed>> {
    let (resource, fields) = (call.resource()?, call.fields()?);
    if fields.text("resource_name", StatusCode::UNPROCESSABLE_ENTITY)? == resource.name() {
        return Err(fields.error(
            "resource_name",
            StatusCode::BAD_REQUEST,
            "Nothing would change",
        ));
    }
    let name = rename_resource(&admin, call, &fields, resource)?;
    let renamed = Renamed {
        resource_id: resource.id().get(),
        resource_name: name.clone(),
        old_resource_name: resource.name().to_owned(),
        new_resource_name: name,
    };
    Ok(Reply::ok("The resource was renamed.", renamed))
}

pub(super) fn delete(_: Admin, call: &Call) -> ApiResult<Reply<Nothing>> {
    let id = call.resource()?.id();
    call.edit(|draft| draft.delete_resource(id))
        .map(|()| Reply::ok("It was deleted, with all under it.", Nothing {}))
}

fn permissions(_: Admin, call: &Call) -> ApiResult<Reply<PermissionList>> {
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

fn types(_: Admin, call: &Call) -> ApiResult<Reply<ChildTypes>> {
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
