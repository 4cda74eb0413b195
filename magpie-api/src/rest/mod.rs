//! The REST API. Each module gives the routes of one area.
//!
//! A handler reads its input, calls an operation and answers with a view. What is left here is
//! the contract with Python Magpie: its spellings, its statuses and its order of faults.

mod access_requests;
mod discovery;
mod explain;
mod grants;
mod groups;
mod holdings;
mod links;
mod listings;
mod memberships;
mod monitoring;
mod network;
mod offices;
mod outcome;
mod outside_sign_in;
mod permission_batch;
mod permission_input;
mod reference;
mod registration;
mod resources;
mod server;
mod service_types;
mod services;
mod session;
mod tokens;
mod users;

use actix_http::StatusCode;

use crate::config::Config;
use crate::http::{ApiResult, Raw};
use crate::routing::{Call, Public, Route, document};

pub(crate) fn routes(config: &Config) -> Vec<Route> {
    let areas = [
        server::routes(),
        vec![Route::new(
            "GET /json",
            openapi,
            "Give this OpenAPI document",
        )],
        reference::routes(),
        session::routes(),
        users::routes(),
        tokens::routes(),
        groups::routes(),
        memberships::routes(),
        registration::routes(config),
        links::routes(),
        services::routes(),
        service_types::routes(),
        resources::routes(),
        grants::routes(),
        holdings::routes(),
        permission_batch::routes(),
        offices::routes(),
        access_requests::routes(),
        explain::routes(),
        discovery::routes(),
        monitoring::routes(),
        network::routes(),
    ];
    areas.into_iter().flatten().collect()
}

fn openapi(_: Public, call: &Call) -> ApiResult<Raw> {
    let document = document(&routes(call.config()), &call.facilities);
    Ok(Raw::new(
        StatusCode::OK,
        "application/json; charset=UTF-8",
        document.to_string(),
    ))
}
