//! The permission editor: its routes, and what its forms do.

mod node;
mod query;
mod row;
mod tree;
mod view;

use actix_http::StatusCode;
use magpie_core::{Grant, Permission, PermissionSet, Resource};
use magpie_services::program::levels::{Setting, set_level};
use magpie_services::program::percent_encode;
use magpie_store::program::shared_discovery;

pub(super) use self::query::{holder_key, holder_named};
use self::tree::Tree;
use super::form::{Confirmation, action_of, is_confirmed, unknown_action};
use super::layout::{fragment, item};
use super::routes::{done, get, page_with_forms};
use super::text::{t, tf};
use crate::http::{ApiError, ApiResult, Fields, Raw};
use crate::inputs::{self, Reader};
use crate::operations::resources::{self, Place};
use crate::operations::{discovery, grants};
use crate::routing::{Admin, Call, Route, StewardOfPart};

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
fn nodes(_: StewardOfPart, call: &Call) -> ApiResult<Raw> {
    let discovery = shared_discovery(call.store(), call.service()?.id())?;
    let tree = Tree::new(call, query::holder(call)?, &discovery.tree)?;
    let limit = call.query("limit").and_then(|limit| limit.parse().ok());
    let rows = match call.query("path") {
        Some(path) => tree.under(&query::names(path)?, limit)?,
        None => tree.top(),
    };
    Ok(fragment(call, StatusCode::OK, rows))
}

fn act(steward: &StewardOfPart, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let context = call.context();
    let service = call.service()?;
    let here = path(service.name(), call.query("holder").unwrap_or_default());
    match action_of(fields) {
        "sync" => {
            discovery::sync(
                &call.admit()?,
                context,
                &call.facilities.discoverer,
                service.id(),
            )?;
        }
        "clean" if !is_confirmed(fields) => {
            return ask_to_clean(&call.admit()?, call, fields, &here);
        }
        "clean" => {
            discovery::clean(&call.admit()?, context, service.id())?;
        }
        "set" => set_permission(steward, call, fields)?,
        "level" => choose_level(steward, call, fields)?,
        "add" => {
            let parent = place(service, fields)?;
            let new = inputs::services::new_resource(fields)?;
            resources::create_at(&call.admit()?, context, &parent, &new)?;
        }
        "rename" => {
            let admin = call.admit()?;
            let (resource, []) = resources::nearest(service, &place(service, fields)?.names) else {
                return Err(tree::no_such_resource());
            };
            let name = Reader::unprocessable(fields).text("resource_name")?;
            resources::rename(&admin, context, resource.id(), name)?;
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

fn set_permission(steward: &StewardOfPart, call: &Call, fields: &Fields) -> ApiResult<()> {
    let holder = query::holder(call)?;
    let place = place(call.service()?, fields)?;
    let reader = Reader::bad_request(fields);
    let name: Permission = reader.parsed("permission")?;
    let grant = match reader.text("setting")? {
        "none" if is_only_discovered(call, &place)? => return Ok(()),
        "none" => None,
        setting => {
            let permission = format!("{name}-{setting}").parse::<PermissionSet>();
            let permission =
                permission.map_err(|error| ApiError::new(StatusCode::BAD_REQUEST, error))?;
            Some((permission, inputs::access::period(fields)?))
        }
    };
    Ok(grants::edit_at(
        steward,
        call.context(),
        &place,
        |draft, resource| {
            match grant {
                Some((permission, period)) => {
                    draft.set_grant(Grant::new(holder, resource, permission).during(period))
                }
                None => draft.revoke(holder, resource, name),
            }
            .map(drop)
        },
    )?)
}

fn choose_level(steward: &StewardOfPart, call: &Call, fields: &Fields) -> ApiResult<()> {
    let holder = query::holder(call)?;
    let place = place(call.service()?, fields)?;
    let setting = match Reader::bad_request(fields).text("setting")? {
        "none" if is_only_discovered(call, &place)? => return Ok(()),
        "none" => Setting::Nothing,
        "deny" => Setting::Denied,
        other => Setting::Level(other.strip_prefix("level ").ok_or_else(unknown_action)?),
    };
    let period = inputs::access::period(fields)?;
    Ok(grants::edit_at(
        steward,
        call.context(),
        &place,
        |draft, resource| set_level(draft, holder, resource, setting, period),
    )?)
}

/// Such a place has no grant to revoke, and is not to be registered for that.
fn is_only_discovered(call: &Call, place: &Place) -> ApiResult<bool> {
    let (reached, rest) = resources::nearest(call.service()?, &place.names);
    Ok(!rest.is_empty() && call.authority().covers(reached))
}

fn ask_to_clean(_: &Admin, call: &Call, fields: &Fields, back: &str) -> ApiResult<Raw> {
    let service = call.service()?;
    let vanished = shared_discovery(call.store(), service.id())?
        .tree
        .vanished(service);
    let paths: Vec<_> = vanished.into_iter().map(Resource::path).collect();
    let paths = paths.join(", ");
    let confirmation = Confirmation {
        question: &t("Delete what the backend no longer has?"),
        loss: &tf(
            "These go, with everything under them and all their grants: {paths}.",
            &[("paths", &paths)],
        ),
        back,
    };
    Ok(confirmation.ask(call, fields))
}
