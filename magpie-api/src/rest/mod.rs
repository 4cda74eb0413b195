//! The REST API. Each module gives the routes of one area.

mod discovery;
pub(crate) mod explain;
mod grants;
pub(crate) mod groups;
mod holdings;
pub(crate) mod links;
mod memberships;
pub(crate) mod operations;
mod outside_sign_in;
mod permission_batch;
mod permission_input;
mod reference;
pub(crate) mod registration;
pub(crate) mod resources;
mod server;
mod service_types;
pub(crate) mod services;
pub(crate) mod session;
pub(crate) mod tokens;
pub(crate) mod users;
mod views;

use crate::config::Config;
use crate::routing::Route;

pub(crate) fn routes(config: &Config) -> Vec<Route> {
    let areas = [
        server::routes(),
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
        explain::routes(),
        discovery::routes(),
        operations::routes(),
    ];
    areas.into_iter().flatten().collect()
}
