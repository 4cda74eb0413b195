//! The other nodes.

use actix_http::StatusCode;
use magpie_core::network::Network;
use schemars::JsonSchema;
use serde::Serialize;

use crate::http::{ApiResult, Nothing, Reply};
use crate::inputs::Reader;
use crate::inputs::network::{node_change, node_in_path, node_urls};
use crate::operations::OperationError;
use crate::operations::network::nodes::{self, NodeChange};
use crate::routing::{Admin, Call, Input, Route, SignedIn};
use crate::views::NodeView;

const NAME: Input = Input::text("name", "Its MAGPIE_NETWORK_INSTANCE_NAME.");
const BASE: Input = Input::text("base_url", "Its MAGPIE_URL.");
const KEYS: Input = Input::text("jwks_url", "Usually `BASE/network/jwks`.");
const TOKENS: Input = Input::text("token_url", "Usually `BASE/network/token`.");
const CONSENT: Input = Input::text("authorization_url", "Usually `BASE/ui/network/authorize`.");
const WAYS_BACK: Input = Input::of(
    "array",
    "redirect_uris",
    "Usually only `BASE/network/link`.",
);
const NEW: &[Input] = &[
    NAME.required(),
    BASE.required(),
    KEYS.required(),
    TOKENS.required(),
    CONSENT.required(),
    WAYS_BACK,
];
const CHANGE: &[Input] = &[NAME, BASE, KEYS, TOKENS, CONSENT, WAYS_BACK];

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new("GET /network/nodes", list, "List the other nodes"),
        Route::new(
            "POST /network/nodes",
            create,
            "Register a node, with its user and groups",
        )
        .body(NEW)
        .statuses(&[StatusCode::CREATED]),
        Route::new("GET /network/nodes/{node_name}", show, "Show a node"),
        Route::new("PATCH /network/nodes/{node_name}", update, "Change a node").body(CHANGE),
        Route::new(
            "DELETE /network/nodes/{node_name}",
            delete,
            "Delete a node, with its user, group and remote users",
        ),
    ]
}

#[derive(Serialize, JsonSchema)]
struct Nodes {
    nodes: Vec<NodeView>,
}

fn list(_: SignedIn, call: &Call) -> ApiResult<Reply<Nodes>> {
    call.context().own_node()?;
    let view = if call.principal().is_administrator() {
        NodeView::whole
    } else {
        NodeView::brief
    };
    let nodes = Network::of(call.policy()).nodes().map(view).collect();
    Ok(Reply::ok("These are the nodes.", Nodes { nodes }))
}

fn create(admin: Admin, call: &Call) -> ApiResult<Reply<Nothing>> {
    call.context().own_node()?;
    let fields = call.fields()?;
    let name = Reader::bad_request(&fields).text("name")?;
    nodes::register(&admin, call.context(), name, node_urls(&fields)?)?;
    Ok(Reply::new(
        StatusCode::CREATED,
        "The node was registered.",
        Nothing {},
    ))
}

fn show(_: Admin, call: &Call) -> ApiResult<Reply<NodeView>> {
    Ok(Reply::ok(
        "This is the node.",
        NodeView::whole(node_in_path(call)?),
    ))
}

fn update(admin: Admin, call: &Call) -> ApiResult<Reply<Nothing>> {
    let node = node_in_path(call)?;
    let change = node_change(&call.fields()?)?;
    if change == NodeChange::default() {
        return Err(OperationError::NothingWouldChange.into());
    }
    nodes::update(&admin, call.context(), &node.name, change)?;
    Ok(Reply::ok("The node was changed.", Nothing {}))
}

fn delete(admin: Admin, call: &Call) -> ApiResult<Reply<Nothing>> {
    nodes::delete(&admin, call.context(), &node_in_path(call)?.name)?;
    Ok(Reply::ok("The node was deleted.", Nothing {}))
}
