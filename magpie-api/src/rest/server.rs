//! What the server says of itself.

use actix_http::StatusCode;
use schemars::JsonSchema;
use serde::Serialize;

use super::outcome::Outcome;
use crate::http::{ApiError, ApiResult, Nothing, Port, Reply};
use crate::routing::{API_LEVEL, Call, Public, Route};

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new("GET /", about, "Name this API").diagnostic(),
        Route::new(
            "GET /version",
            version,
            "Give the API's level and this program's version",
        )
        .diagnostic(),
        Route::new("GET /health", health, "Say that the server is alive").diagnostic(),
        Route::new(
            "GET /ready",
            ready,
            "Say whether the server can decide; 503 if it cannot",
        )
        .diagnostic(),
    ]
}

#[derive(Serialize, JsonSchema)]
struct About {
    name: &'static str,
    title: &'static str,
    description: &'static str,
    contact: Nothing,
    documentation: String,
}

fn about(_: Public, call: &Call) -> ApiResult<Outcome<About>> {
    let wants_json = call
        .header("accept")
        .is_some_and(|accepted| accepted.starts_with("application/json"))
        || call.query("format").is_some();
    if call.config().has_pages && call.port == Port::Main && !wants_json {
        return Ok(Outcome::Page(crate::ui::home_page(call)));
    }
    let documentation = format!("{}/api", call.config().urls.base);
    let description = "Access control for geospatial and climate data services.";
    Ok(Outcome::Reply(Reply::ok(
        "This is Magpie.",
        About {
            name: "magpie",
            title: "Magpie REST API",
            description,
            contact: Nothing {},
            documentation,
        },
    )))
}

#[derive(Serialize, JsonSchema)]
struct Version {
    /// The version of Python Magpie whose API this is.
    version: &'static str,
    /// The format of the database.
    db_version: String,
    implementation: Implementation,
}

#[derive(Serialize, JsonSchema)]
struct Implementation {
    name: &'static str,
    version: &'static str,
}

fn version(_: Public, _: &Call) -> ApiResult<Reply<Version>> {
    let implementation = Implementation {
        name: env!("CARGO_PKG_NAME"),
        version: env!("CARGO_PKG_VERSION"),
    };
    Ok(Reply::ok(
        "These are the versions.",
        Version {
            version: API_LEVEL,
            db_version: magpie_store::Store::FORMAT.to_string(),
            implementation,
        },
    ))
}

fn health(_: Public, _: &Call) -> ApiResult<Reply<Nothing>> {
    Ok(Reply::ok("The server is alive.", Nothing {}))
}

#[derive(Serialize, JsonSchema)]
struct Readiness {
    /// The last entry of the change log that this node has applied.
    revision: u64,
    /// Seconds since the database last confirmed that.
    staleness: f64,
    /// False while the node decides from its last snapshot, and cannot write.
    database_reachable: bool,
}

fn ready(_: Public, call: &Call) -> ApiResult<Reply<Readiness>> {
    if call.facilities.policy.is_stale() {
        return Err(ApiError::new(
            StatusCode::SERVICE_UNAVAILABLE,
            crate::live_policy::STALE,
        ));
    }
    let staleness = call.store().staleness().as_secs_f64();
    let readiness = Readiness {
        revision: call.snapshot.revision(),
        staleness,
        database_reachable: call.facilities.policy.has_database(),
    };
    let detail = if readiness.database_reachable {
        "The server is ready."
    } else {
        "The database is out of reach; the server still decides, but cannot write."
    };
    Ok(Reply::ok(detail, readiness))
}
