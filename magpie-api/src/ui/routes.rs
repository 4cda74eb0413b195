//! How a page becomes routes, and how its forms are answered.

use actix_http::StatusCode;

use super::form::Form;
use super::layout::{Page, location};
use super::text::{t, translated};
use crate::http::{ApiError, ApiResult, Fields, Raw};
use crate::routing::{Call, Level, Route};

/// A route whose errors are shown as pages.
pub(super) fn get<L: Level + 'static>(
    path: &'static str,
    answer: impl Fn(L, &Call) -> ApiResult<Raw> + Send + Sync + 'static,
) -> Route {
    Route::page("GET", path, answer, error_page)
}

type View<L> = fn(&L, &Call, &Form) -> ApiResult<Page>;
type Action<L> = fn(&L, &Call, &Fields) -> ApiResult<Raw>;

/// A page that has no form to post.
pub(super) fn page<L: Level + 'static>(path: &'static str, view: View<L>) -> Route {
    get(path, move |level: L, call| {
        Ok(view(&level, call, &Form::blank())?.into_raw(call, StatusCode::OK, None))
    })
}

/// A page, and what its forms do. After a refusal the page is shown again, with what was typed.
pub(super) fn page_with_forms<L: Level + 'static>(
    path: &'static str,
    view: View<L>,
    action: Action<L>,
) -> [Route; 2] {
    let submit = move |level: L, call: &Call| {
        // Signing in needs this too, or another site could sign a visitor in to an account of
        // its own.
        if call.is_cross_site() {
            return Err(ApiError::new(
                StatusCode::FORBIDDEN,
                "Another site may not send this form",
            ));
        }
        // People paste blanks along with names. The other fields are exact, or are not typed.
        let fields = call.fields()?.trimmed_but(&["password", "subject", "path"]);
        let error = match action(&level, call, &fields) {
            Ok(answer) => return Ok(answer),
            Err(error) => error,
        };
        let status = match error.status {
            // A 401 would ask for a challenge that a form has no use for.
            StatusCode::UNAUTHORIZED => StatusCode::FORBIDDEN,
            status => status,
        };
        let form = Form::refused(fields, error);
        let page = view(&level, call, &form)?;
        Ok(page.into_raw(call, status, form.unplaced_error()))
    };
    [
        page(path, view),
        Route::page("POST", path, submit, error_page),
    ]
}

pub(super) fn error_page(call: &Call, url: &str, error: &ApiError) -> Raw {
    if error.status == StatusCode::UNAUTHORIZED {
        return Raw::redirect(StatusCode::SEE_OTHER, call.config().urls.sign_in(url));
    }
    let page = Page::notice(call, error_title(error.status), translated(&error.detail));
    page.into_raw(call, error.status, None)
}

pub(super) fn error_title(status: StatusCode) -> String {
    match status {
        StatusCode::UNAUTHORIZED => t("Sign in"),
        StatusCode::FORBIDDEN => t("Not allowed"),
        StatusCode::NOT_FOUND => t("Not found"),
        _ => t("That did not work"),
    }
}

/// Redirects, after a change, to a page that says that it is done. `path` is under `/ui`.
pub(super) fn done(call: &Call, path: &str) -> Raw {
    let separator = if path.contains('?') { '&' } else { '?' };
    let onward = format!("{}{separator}done", location(call, path));
    Raw::redirect(StatusCode::SEE_OTHER, onward)
}
