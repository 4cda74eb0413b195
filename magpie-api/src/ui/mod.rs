//! Pages for people. They call the same operations as the REST API, at the same access levels.

mod account;
mod attention;
mod editor;
mod entrance;
mod explain;
mod form;
mod groups;
mod home;
mod layout;
mod links;
mod network;
mod offices;
mod plain;
mod reach;
mod records;
mod requests;
mod resource;
mod routes;
mod search;
mod services;
mod switch;
pub(crate) mod text;
mod users;
mod words;

use actix_http::StatusCode;

pub(crate) use self::layout::notice_page;
pub(crate) use self::links::{
    CONFIRMATION, followed_link_page, opened_link_page, refused_password_page,
};
pub(crate) use self::network::linked_page;
pub(crate) use self::plain::{Offer, plain_page};
use self::routes::get;
use crate::config::Config;
use crate::http::Raw;
use crate::routing::{Call, Public, Route};

pub(crate) fn routes(config: &Config) -> Vec<Route> {
    // A mailed link leads to a page even where the others are turned off, and that page needs these.
    let always = vec![
        switch::route(),
        asset(
            "/ui/assets/style.css",
            "text/css; charset=utf-8",
            include_str!("assets/style.css"),
        ),
        asset(
            "/ui/assets/editor.js",
            "text/javascript; charset=utf-8",
            include_str!("assets/editor.js"),
        ),
        asset(
            "/ui/assets/icon.svg",
            "image/svg+xml",
            include_str!("assets/icon.svg"),
        ),
    ];
    if !config.has_pages {
        return always;
    }
    let areas = [
        always,
        entrance::routes(config),
        account::routes(),
        users::routes(),
        groups::routes(),
        services::routes(),
        editor::routes(),
        resource::routes(),
        explain::routes(),
        records::routes(),
        requests::routes(),
        home::routes(),
        network::routes(),
    ];
    areas.into_iter().flatten().collect()
}

/// What `GET /` shows.
pub(crate) fn home_page(call: &Call) -> Raw {
    match home::page(call) {
        Ok(page) => page.into_raw(call, StatusCode::OK, None),
        Err(error) => routes::error_page(call, &call.target, &error),
    }
}

fn asset(path: &'static str, content_type: &'static str, text: &'static str) -> Route {
    get(path, move |_: Public, _| {
        Ok(Raw::new(StatusCode::OK, content_type, text).with("cache-control", "max-age=300"))
    })
}
