//! Giving and taking one permission.
//!
//! The same handlers serve users and groups, on resources and on services.

use actix_http::StatusCode;
use magpie_core::{Grant, Holder};
use magpie_services::{Kind, RuleError};
use schemars::JsonSchema;
use serde::Serialize;

use super::permission_input::{PERMISSION, requested};
use crate::http::{ApiError, ApiResult, Nothing, Reply};
use crate::inputs;
use crate::operations::grants;
use crate::routing::{Call, Route, Steward};
use crate::views::{GroupView, PermissionView, ResourceView};

pub(super) fn routes() -> Vec<Route> {
    macro_rules! at {
        ($($place:literal),*) => {
            vec![$(
                Route::new(concat!("POST ", $place, "/permissions"), create, "Grant a permission")
                    .body(PERMISSION)
                    .statuses(&[StatusCode::CREATED]),
                Route::new(
                    concat!("PUT ", $place, "/permissions"),
                    replace,
                    "Grant a permission, in place of one of its name",
                )
                .body(PERMISSION)
                .statuses(&[StatusCode::OK, StatusCode::CREATED]),
                Route::new(
                    concat!("DELETE ", $place, "/permissions"),
                    revoke,
                    "Revoke the permission named in the body",
                )
                .body(PERMISSION),
                Route::new(
                    concat!("DELETE ", $place, "/permissions/{permission_name}"),
                    revoke,
                    "Revoke a permission, whatever its access and scope",
                ),
            )*]
        };
    }
    at!(
        "/users/{user_name}/resources/{resource_id}",
        "/users/{user_name}/services/{service_name}",
        "/groups/{group_name}/resources/{resource_id}",
        "/groups/{group_name}/services/{service_name}"
    )
}

#[derive(Serialize, JsonSchema)]
struct Granted {
    permission_name: String,
    permission: PermissionView,
    #[serde(flatten)]
    to: Recipient,
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
enum Recipient {
    User {
        resource_id: u32,
        user_id: u32,
    },
    Group {
        resource: Box<ResourceView>,
        group: GroupView,
    },
}

fn asked(call: &Call) -> ApiResult<Grant> {
    let holder = call.holder()?;
    call.context().scratch_draft().check_holder(holder)?;
    Ok(Grant::new(holder, call.resource()?.id(), requested(call)?))
}

fn asked_with_dates(call: &Call) -> ApiResult<Grant> {
    Ok(asked(call)?.during(inputs::access::period(&call.fields()?)?))
}

fn describe(call: &Call, grant: Grant) -> ApiResult<Granted> {
    let to = match grant.holder {
        Holder::User(id) => Recipient::User {
            resource_id: grant.resource.get(),
            user_id: id.get(),
        },
        Holder::Group(_) => Recipient::Group {
            resource: ResourceView::new(call.resource()?, None).into(),
            group: GroupView::brief(call.group()?),
        },
    };
    Ok(Granted {
        permission_name: grant.permission.to_string(),
        permission: PermissionView::applied(grant),
        to,
    })
}

fn granted(call: &Call, status: StatusCode, grant: Grant) -> ApiResult<Reply<Granted>> {
    let granted = describe(call, grant)?;
    Ok(Reply::new(status, "The permission is granted.", granted))
}

/// A conflict names the parts of the grant, as a success does.
fn refused(call: &Call, error: ApiError, grant: Grant) -> ApiResult<Reply<Granted>> {
    if error.status != StatusCode::CONFLICT {
        return Err(error);
    }
    Err(error.with_members(&describe(call, grant)?))
}

fn create(steward: Steward, call: &Call) -> ApiResult<Reply<Granted>> {
    let grant = asked_with_dates(call)?;
    match grants::create(&steward, call.context(), grant) {
        Ok(()) => granted(call, StatusCode::CREATED, grant),
        Err(error) => refused(call, error.into(), grant),
    }
}

fn replace(steward: Steward, call: &Call) -> ApiResult<Reply<Granted>> {
    let grant = asked_with_dates(call)?;
    match grants::set(&steward, call.context(), grant)? {
        None => granted(call, StatusCode::CREATED, grant),
        // Repeating a grant is a conflict for a user, but not for a group.
        Some(old) if old == grant && matches!(grant.holder, Holder::User(_)) => {
            let conflict = RuleError::Taken(Kind::Grant, old.permission.to_string());
            refused(call, conflict.into(), grant)
        }
        Some(_) => granted(call, StatusCode::OK, grant),
    }
}

fn revoke(steward: Steward, call: &Call) -> ApiResult<Reply<Nothing>> {
    let grant = asked(call)?;
    let name = grant.permission.name;
    let revoked = grants::revoke(&steward, call.context(), grant.holder, grant.resource, name)?;
    if revoked.is_none() {
        return Err(RuleError::Missing(Kind::Grant, name.to_string()).into());
    }
    Ok(Reply::ok("The permission was revoked.", Nothing {}))
}
