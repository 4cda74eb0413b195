//! The users of other nodes.

use actix_http::StatusCode;
use magpie_core::UserId;
use magpie_core::network::{Network, RemoteUser};
use magpie_services::program::network::node_named;
use schemars::JsonSchema;
use serde::Serialize;

use crate::http::{ApiResult, Fields, Nothing, Reply};
use crate::inputs::Reader;
use crate::inputs::network::node_in_path;
use crate::inputs::queries::user_named;
use crate::operations::OperationError;
use crate::operations::network::remote_users;
use crate::routing::{Admin, Call, Input, Route, SignedIn};
use crate::views::RemoteUserView;

const NAME: Input = Input::text("remote_user_name", "Their name on their node.");
const NODE: Input = Input::text("node_name", "That node.");
const USER: Input = Input::text("user_name", "The local user who they are.");
const NEW: &[Input] = &[NAME.required(), NODE.required(), USER];
const CHANGE: &[Input] = &[
    NAME,
    NODE,
    USER,
    Input::flag("assign_anonymous", "Unlink them."),
];
const FILTER: &[Input] = &[Input::text(
    "user_name",
    "Only the links of this local user.",
)];

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new(
            "GET /network/remote_users",
            list,
            "List the users of other nodes who are known here",
        )
        .query(FILTER),
        Route::new(
            "GET /network/remote_users/current",
            list_own,
            "List the caller's links",
        ),
        Route::new(
            "POST /network/remote_users",
            create,
            "Record a remote user, and perhaps link them",
        )
        .body(NEW)
        .statuses(&[StatusCode::CREATED]),
        Route::new(
            "GET /network/nodes/{node_name}/remote_users/{remote_user_name}",
            show,
            "Show a remote user, to an administrator or their linked user",
        ),
        Route::new(
            "PATCH /network/nodes/{node_name}/remote_users/{remote_user_name}",
            update,
            "Change a remote user, which ends their token",
        )
        .body(CHANGE),
        Route::new(
            "DELETE /network/nodes/{node_name}/remote_users/{remote_user_name}",
            delete,
            "Forget a remote user, as an administrator or their linked user",
        ),
    ]
}

#[derive(Serialize, JsonSchema)]
struct RemoteUsers {
    remote_users: Vec<RemoteUserView>,
}

fn listing<'a>(
    call: &Call,
    records: impl Iterator<Item = &'a RemoteUser>,
) -> ApiResult<Reply<RemoteUsers>> {
    call.context().own_node()?;
    let remote_users = records
        .map(|remote| RemoteUserView::new(call.policy(), remote))
        .collect();
    Ok(Reply::ok(
        "These are the remote users.",
        RemoteUsers { remote_users },
    ))
}

fn list(_: Admin, call: &Call) -> ApiResult<Reply<RemoteUsers>> {
    let network = Network::of(call.policy());
    match call.query("user_name").filter(|name| !name.is_empty()) {
        Some(name) => listing(
            call,
            call.policy()
                .user_named(name)
                .into_iter()
                .flat_map(|user| network.links_of(user.id)),
        ),
        None => listing(call, network.remote_users()),
    }
}

fn list_own(SignedIn(user): SignedIn, call: &Call) -> ApiResult<Reply<RemoteUsers>> {
    listing(call, Network::of(call.policy()).links_of(user.id))
}

fn create(admin: Admin, call: &Call) -> ApiResult<Reply<Nothing>> {
    call.context().own_node()?;
    let fields = call.fields()?;
    let reader = Reader::bad_request(&fields);
    let name = reader.text("remote_user_name")?;
    let node = node_named(call.policy(), reader.text("node_name")?)?;
    remote_users::add(
        &admin,
        call.context(),
        node,
        name,
        local_user(call, &fields)?,
    )?;
    Ok(Reply::new(
        StatusCode::CREATED,
        "The remote user was recorded.",
        Nothing {},
    ))
}

fn show(_: SignedIn, call: &Call) -> ApiResult<Reply<RemoteUserView>> {
    let remote = remote_users::find(call.context(), node_in_path(call)?, name_in_path(call))?;
    Ok(Reply::ok(
        "This is the remote user.",
        RemoteUserView::new(call.policy(), remote),
    ))
}

fn update(admin: Admin, call: &Call) -> ApiResult<Reply<Nothing>> {
    let node = node_in_path(call)?;
    remote_users::find(call.context(), node, name_in_path(call))?;
    let fields = call.fields()?;
    let reader = Reader::bad_request(&fields);
    let new_name = reader.optional_text("remote_user_name")?;
    let new_node = reader
        .optional_text("node_name")?
        .map(|name| node_named(call.policy(), name))
        .transpose()?;
    let new_link = match (local_user(call, &fields)?, fields.flag("assign_anonymous")) {
        (Some(_), Some(true)) => {
            return Err(reader.error(
                "assign_anonymous",
                "Give either user_name or assign_anonymous",
            ));
        }
        (None, Some(true)) => Some(None),
        (user, _) => user.map(Some),
    };
    if new_name.is_none() && new_node.is_none() && new_link.is_none() {
        return Err(OperationError::NothingWouldChange.into());
    }
    remote_users::update(&admin, call.context(), node, name_in_path(call), |remote| {
        remote.node = new_node.map_or(remote.node, |node| node.user);
        remote.linked = new_link.unwrap_or(remote.linked);
        if let Some(name) = new_name {
            name.clone_into(&mut remote.name);
        }
    })?;
    Ok(Reply::ok("The remote user was changed.", Nothing {}))
}

fn delete(_: SignedIn, call: &Call) -> ApiResult<Reply<Nothing>> {
    remote_users::delete(call.context(), node_in_path(call)?, name_in_path(call))?;
    Ok(Reply::ok("The remote user was forgotten.", Nothing {}))
}

fn name_in_path(call: &Call) -> &str {
    call.parameter("remote_user_name").unwrap_or_default()
}

fn local_user(call: &Call, fields: &Fields) -> ApiResult<Option<UserId>> {
    let name = Reader::bad_request(fields).filled_text("user_name")?;
    let user = name
        .map(|name| user_named(call.policy(), fields, "user_name", name))
        .transpose()?;
    Ok(user.map(|user| user.id))
}
