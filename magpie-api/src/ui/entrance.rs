//! The start page, signing in and out, registering, and resetting a password.

use actix_http::StatusCode;
use magpie_services::program::percent_encode;
use maud::html;

use super::form::Form;
use super::layout::{Page, SECTIONS, link, notice_page};
use super::{get, page, page_with_forms};
use crate::config::Config;
use crate::http::{ApiError, ApiResult, Fields, Raw};
use crate::rest::{links, registration, session};
use crate::routing::{Call, Public, Route};

pub(super) fn routes(config: &Config) -> Vec<Route> {
    let mut routes = vec![
        page("/ui", |_: &Public, call, _| Ok(home(call))),
        get("/ui/logout", sign_out),
    ];
    routes.extend(page_with_forms("/ui/login", sign_in_form, sign_in).map(Route::hashes_on_post));
    routes.extend(page_with_forms("/ui/reset", reset_form, reset));
    if config.has_registration {
        routes.extend(
            page_with_forms("/ui/register/users", register_form, register)
                .map(Route::hashes_on_post),
        );
    }
    routes
}

pub(super) fn home(call: &Call) -> Page {
    let Some(user) = call.account() else {
        let body = html! { section.card.narrow {
            p { "Magpie decides who may use this site's data and services." }
            a.button href=(link(call, "/login")) { "Sign in" }
        } };
        return Page::new("", "Welcome", body);
    };
    let sections = SECTIONS
        .into_iter()
        .filter(|_| call.principal().is_administrator());
    let own = (
        "/users/current",
        "My account",
        "Your password, tokens and groups, and what you can reach.",
    );
    let body = html! { div.tiles { @for (path, name, about) in sections.chain([own]) {
        a.card href=(link(call, path)) { h2 { (name) } span.muted { (about) } }
    } } };
    Page::new("/", format!("Hello, {}", user.name), body)
}

/// Where to go once signed in. A place on another site gives the start page.
fn destination(call: &Call) -> String {
    call.query("next")
        .and_then(|next| call.config().urls.within_site(next))
        .unwrap_or_else(|| link(call, ""))
}

fn sign_in_form(_: &Public, call: &Call, form: &Form) -> ApiResult<Page> {
    let config = call.config();
    let next = percent_encode(&destination(call));
    let body = html! { section.card.narrow {
        (form.of("sign-in", "Sign in", |it| html! {
            (it.text("user_name", "User name or e-mail", "")) (it.password("Password", "current-password"))
        }))
        @for provider in call.auth().providers.all() {
            p { a.button.quiet href={ (config.urls.prefix) "/providers/" (provider.name) "/signin?next=" (next) } { "Sign in with " (provider.display_name) } }
        }
        @if config.has_mail { p { a href=(link(call, "/reset")) { "Forgot your password?" } } }
        @if config.has_registration { p { a href=(link(call, "/register/users")) { "Register for an account" } } }
    } };
    Ok(Page::new("", "Sign in", body))
}

fn sign_in(_: &Public, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    Ok(Raw::redirect(StatusCode::SEE_OTHER, destination(call))
        .with("set-cookie", session::session_cookie(call, fields)?))
}

fn sign_out(_: Public, call: &Call) -> ApiResult<Raw> {
    let cookies = call
        .auth()
        .sessions
        .clearing(&call.config().urls.host)
        .into_iter();
    Ok(cookies.fold(
        Raw::redirect(StatusCode::SEE_OTHER, link(call, "/login")),
        |raw, cookie| raw.with("set-cookie", cookie),
    ))
}

fn register_form(_: &Public, _: &Call, form: &Form) -> ApiResult<Page> {
    let form = form.of("register", "Register", |it| html! {
        (it.text("user_name", "User name", "")) (it.text("email", "E-mail", "")) (it.password("Password", "new-password"))
    });
    Ok(Page::new(
        "",
        "Register",
        html! { section.card.narrow { (form) } },
    ))
}

fn register(_: &Public, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let (_, email) = registration::register(call, fields)?;
    Ok(notice_page(
        call,
        "Check your mail",
        &format!("Follow the link that we sent to {email}."),
    ))
}

fn reset_form(_: &Public, call: &Call, form: &Form) -> ApiResult<Page> {
    if !call.config().has_mail {
        return Err(ApiError::new(
            StatusCode::NOT_FOUND,
            "This site sends no mail; ask an administrator for a new password",
        ));
    }
    let form = form.of("reset", "Mail me a link", |it| {
        it.text("email", "The e-mail of your account", "")
    });
    Ok(Page::new(
        "",
        "Reset your password",
        html! { section.card.narrow { (form) } },
    ))
}

fn reset(_: &Public, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    links::request_reset(call, fields)?;
    Ok(notice_page(
        call,
        "Check your mail",
        "If an account has that address, a link is on its way.",
    ))
}

pub(crate) fn new_password_page(call: &Call, error: Option<&ApiError>) -> Raw {
    let form = error.map_or_else(Form::blank, |error| {
        Form::refused(Fields::from_iter([]), error.clone())
    });
    let body = form.of(
        "",
        "Save",
        |it| html! { input type="hidden" name="page"; (it.password("New password", "new-password")) },
    );
    let page = Page::new(
        "",
        "Choose a password",
        html! { section.card.narrow { (body) } },
    );
    page.into_raw(
        call,
        error.map_or(StatusCode::OK, |error| error.status),
        form.unplaced_error(),
    )
}
