//! The permission editor: its routes, and what its forms do.

mod query;
mod tree;
mod view;

use actix_http::StatusCode;
use magpie_core::{Permission, PermissionSet, Resource};
use magpie_services::program::percent_encode;

use self::tree::Tree;
use super::form::{Confirmation, action_of, is_confirmed, unknown_action};
use super::layout::{fragment, item};
use super::routes::{done, get, page_with_forms};
use crate::http::{ApiError, ApiResult, Fields, Raw};
use crate::inputs::{self, Reader};
use crate::operations::resources::{self, Place};
use crate::operations::{discovery, grants};
use crate::routing::{Admin, Call, Route};

pub(super) fn routes() -> Vec<Route> {
    let editor = page_with_forms("/ui/services/{service_name}/permissions", view::page, act);
    let nodes = get("/ui/services/{service_name}/nodes", nodes);
    editor.into_iter().chain([nodes]).collect()
}

/// The editor's path. `holder` is like `group:lab`, or empty.
pub(super) fn path(service: &str, holder: &str) -> String {
    format!(
        "{}/permissions?holder={}",
        item("/services", service),
        percent_encode(holder)
    )
}

/// The rows that the script asks for: those under the query's `path`, or else the top ones.
fn nodes(_: Admin, call: &Call) -> ApiResult<Raw> {
    let discovery = call.store().discovery(call.service()?.id())?;
    let tree = Tree::new(call, query::holder(call)?, &discovery.tree)?;
    let limit = call.query("limit").and_then(|limit| limit.parse().ok());
    let rows = match call.query("path") {
        Some(path) => tree.under(&query::names(path)?, limit)?,
        None => tree.top(),
    };
    Ok(fragment(call, StatusCode::OK, rows))
}

fn act(admin: &Admin, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let context = call.context();
    let service = call.service()?;
    let here = path(service.name(), call.query("holder").unwrap_or_default());
    match action_of(fields) {
        "sync" => {
            discovery::sync(admin, context, &call.facilities.discoverer, service.id())?;
        }
        "clean" if !is_confirmed(fields) => return ask_to_clean(call, fields, &here),
        "clean" => {
            discovery::clean(admin, context, service.id())?;
        }
        "set" => set_permission(admin, call, fields)?,
        "add" => {
            let parent = place(service, fields)?;
            let new = inputs::services::new_resource(fields)?;
            resources::create_at(admin, context, &parent, &new)?;
        }
        "rename" => {
            let Some(resource) = tree::registered(service, &place(service, fields)?.names) else {
                return Err(ApiError::new(
                    StatusCode::NOT_FOUND,
                    "There is no such resource",
                ));
            };
            let name = Reader::unprocessable(fields).text("resource_name")?;
            resources::rename(admin, context, resource.id(), name)?;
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

/// The row that a dialog was opened from.
fn place(service: Resource<'_>, fields: &Fields) -> ApiResult<Place> {
    let names = query::names(Reader::bad_request(fields).text("path")?)?;
    Ok(Place {
        service: service.id(),
        names,
    })
}

fn set_permission(admin: &Admin, call: &Call, fields: &Fields) -> ApiResult<()> {
    let service = call.service()?;
    let holder = query::holder(call)?;
    let place = place(service, fields)?;
    let reader = Reader::bad_request(fields);
    let name: Permission = reader.parsed("permission")?;
    let setting = reader.text("setting")?;
    if setting == "none" {
        // What is only discovered has no grant to revoke.
        if let Some(resource) = tree::registered(service, &place.names) {
            grants::revoke(admin, call.context(), holder, resource.id(), name)?;
        }
        return Ok(());
    }
    let permission = format!("{name}-{setting}")
        .parse::<PermissionSet>()
        .map_err(|error| ApiError::new(StatusCode::BAD_REQUEST, error))?;
    grants::set_at(admin, call.context(), holder, &place, permission)?;
    Ok(())
}

fn ask_to_clean(call: &Call, fields: &Fields, back: &str) -> ApiResult<Raw> {
    let service = call.service()?;
    let vanished = call.store().discovery(service.id())?.tree.vanished(service);
    let paths: Vec<_> = vanished.into_iter().map(Resource::path).collect();
    let paths = paths.join(", ");
    let confirmation = Confirmation {
        question: "Delete what the backend no longer has?",
        loss: &format!("These go, with everything under them and all their grants: {paths}."),
        back,
    };
    Ok(confirmation.ask(call, fields))
}
