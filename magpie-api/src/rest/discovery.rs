//! Discovering a service's resources.

use magpie_core::Resource;
use schemars::JsonSchema;
use serde::Serialize;

use crate::http::{ApiResult, Reply};
use crate::operations::discovery;
use crate::routing::{Admin, Call, Input, Route};
use crate::views::{InventoryView, Synced};

const CLEAN: &[Input] = &[Input::flag(
    "clean",
    "Also delete the resources that have vanished, with their grants.",
)];

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new(
            "POST /services/{service_name}/sync",
            sync,
            "Discover the resources of a service's backend now",
        )
        .query(CLEAN),
        Route::new(
            "GET /services/{service_name}/sync",
            show,
            "Show what discovery last found",
        ),
    ]
}

fn sync(admin: Admin, call: &Call) -> ApiResult<Reply<Synced>> {
    let service = call.service()?.id();
    let report = discovery::sync(&admin, call.context(), &call.facilities.discoverer, service)?;
    // After a partial listing, nothing is deleted.
    let removed =
        if call.flag(&["clean"]) && report.failures.is_empty() && !report.vanished.is_empty() {
            discovery::clean(&admin, call.context(), service)?
        } else {
            Vec::new()
        };
    let synced = Synced::new(report, removed);
    Ok(Reply::ok("The backend was listed.", synced))
}

#[derive(Serialize, JsonSchema)]
struct LastSync {
    last_sync: Option<String>,
    last_error: Option<String>,
    /// By name, each with its `resource_type` and `children`.
    discovered: serde_json::Value,
    vanished: Vec<String>,
    /// Null for a type that keeps none.
    inventory: Option<InventoryView>,
}

fn show(_: Admin, call: &Call) -> ApiResult<Reply<LastSync>> {
    let service = call.service()?;
    let discovery = magpie_store::program::shared_discovery(call.store(), service.id())?;
    let vanished = discovery
        .tree
        .vanished(service)
        .into_iter()
        .map(Resource::path)
        .collect();
    let last = LastSync {
        last_sync: discovery.fetched.map(crate::time::format),
        last_error: discovery.error,
        discovered: serde_json::json!(discovery.tree.children),
        vanished,
        inventory: InventoryView::of(call.store(), call.site(), service)?,
    };
    Ok(Reply::ok("This is what was last found.", last))
}
