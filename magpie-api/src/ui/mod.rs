//! Pages for people. They call the same operations as the REST API, at the same access levels.

mod account;
mod editor;
mod entrance;
mod explain;
mod form;
mod groups;
mod layout;
mod records;
mod resource;
mod services;
mod tokens;
mod users;

pub(crate) use self::entrance::new_password_page;
use actix_http::StatusCode;

use self::form::Form;
pub(crate) use self::layout::notice_page;
use self::layout::{Page, link};
use crate::config::Config;
use crate::http::{ApiError, ApiResult, Fields, Raw};
use crate::routing::{Call, Level, Public, Route};

pub(crate) fn routes(config: &Config) -> Vec<Route> {
    // A mailed link leads to a page even where the others are turned off.
    let assets = vec![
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
        return assets;
    }
    let areas = [
        assets,
        entrance::routes(config),
        account::routes(),
        users::routes(),
        groups::routes(),
        services::routes(),
        editor::routes(),
        resource::routes(),
        explain::routes(),
        records::routes(),
    ];
    areas.into_iter().flatten().collect()
}

/// What `GET /` shows.
pub(crate) fn home_page(call: &Call) -> Raw {
    entrance::home(call).into_raw(call, StatusCode::OK, None)
}

fn asset(path: &'static str, content_type: &'static str, text: &'static str) -> Route {
    get(path, move |_: Public, _| {
        Ok(Raw::new(StatusCode::OK, content_type, text).with("cache-control", "max-age=300"))
    })
}

fn get<L: Level>(
    path: &'static str,
    answer: impl Fn(L, &Call) -> ApiResult<Raw> + Send + Sync + 'static,
) -> Route {
    Route::page("GET", path, answer, error_page)
}

type View<L> = fn(&L, &Call, &Form) -> ApiResult<Page>;
type Action<L> = fn(&L, &Call, &Fields) -> ApiResult<Raw>;

fn page<L: Level + 'static>(path: &'static str, view: View<L>) -> Route {
    get(path, move |level: L, call| {
        Ok(view(&level, call, &Form::blank())?.into_raw(call, StatusCode::OK, None))
    })
}

/// A page, and what its forms do. After a refusal the page is shown again, with what was typed.
fn page_with_forms<L: Level + 'static>(
    path: &'static str,
    view: View<L>,
    action: Action<L>,
) -> [Route; 2] {
    let submit = move |level: L, call: &Call| {
        // Signing in needs this too, or another site could sign a visitor in to an account of its own.
        if call.is_cross_site() {
            return Err(ApiError::new(
                StatusCode::FORBIDDEN,
                "Another site may not send this form",
            ));
        }
        let fields = call.fields()?;
        action(&level, call, &fields).or_else(|error| {
            // A 401 would ask for a challenge that a form has no use for.
            let status = if error.status == StatusCode::UNAUTHORIZED {
                StatusCode::FORBIDDEN
            } else {
                error.status
            };
            let form = Form::refused(fields, error);
            Ok(view(&level, call, &form)?.into_raw(call, status, form.unplaced_error()))
        })
    };
    [
        page(path, view),
        Route::page("POST", path, submit, error_page),
    ]
}

fn error_page(call: &Call, url: &str, error: &ApiError) -> Raw {
    let title = match error.status {
        StatusCode::UNAUTHORIZED => {
            return Raw::redirect(StatusCode::SEE_OTHER, call.config().urls.sign_in(url));
        }
        StatusCode::FORBIDDEN => "Not allowed",
        StatusCode::NOT_FOUND => "Not found",
        _ => "That did not work",
    };
    Page::notice(call, title, &error.detail).into_raw(call, error.status, None)
}

/// After a change: on to a page, which says that it is done.
fn done(call: &Call, path: &str) -> Raw {
    Raw::redirect(
        StatusCode::SEE_OTHER,
        format!(
            "{}{}done",
            link(call, path),
            if path.contains('?') { '&' } else { '?' }
        ),
    )
}

/// Which of a page's forms was sent.
fn action_of(fields: &Fields) -> &str {
    fields
        .get("action")
        .and_then(|value| value.as_str())
        .unwrap_or_default()
}

fn unknown_action() -> ApiError {
    ApiError::new(StatusCode::BAD_REQUEST, "This page has no such form")
}
