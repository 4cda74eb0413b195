//! Signing in and out, registering, and resetting a password.

use actix_http::StatusCode;
use magpie_services::program::percent_encode;
use maud::html;
use percent_encoding::percent_decode_str;
use url::Url;

use super::form::Form;
use super::layout::{Page, link, location, notice_page};
use super::routes::{get, page_with_forms};
use super::text::{current_tag, t, tf};
use crate::config::Config;
use crate::http::{ApiResult, Fields, Raw};
use crate::operations::{links, registrations, sessions};
use crate::routing::{Call, Public, Route};
use crate::{inputs, mail};

pub(super) fn routes(config: &Config) -> Vec<Route> {
    let mut routes = vec![get("/ui/logout", sign_out)];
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

/// Where to go once signed in. A place on another site gives the start page.
fn destination(call: &Call) -> String {
    call.query("next")
        .and_then(|next| call.config().urls.within_site(next))
        .filter(|place| !signs_in_again(place))
        .unwrap_or_else(|| location(call, ""))
}

/// Whether going to a place would sign the browser in as someone else, or link an identity. Anyone
/// can write the link to our form, but the redirect that follows the form counts as our own.
pub(super) fn signs_in_again(place: &str) -> bool {
    let Ok(url) = Url::parse(place) else {
        return true;
    };
    let path = percent_decode_str(url.path()).decode_utf8_lossy();
    url.authority().contains('@') || path.split('/').any(|part| part == "signin")
}

fn sign_in_form(_: &Public, call: &Call, form: &Form) -> ApiResult<Page> {
    let config = call.config();
    let next = percent_encode(&destination(call));
    let body = html! {
        section.card.narrow {
            (form.of("sign-in", t("Sign in"), |controls| html! {
                (controls.text("user_name", t("User name or e-mail"), ""))
                (controls.password(t("Password"), "current-password"))
            }))
            @for provider in call.auth().providers.all() {
                @let start = format!("{}/providers/{}/signin", config.urls.prefix, provider.name);
                p {
                    a.button.quiet href={ (start) "?next=" (next) } {
                        (tf("Sign in with {provider}", &[("provider", &provider.display_name)]))
                    }
                }
            }
            @if config.has_mail { p { a href=(link(call, "/reset")) { (t("Forgot your password?")) } } }
            @if config.has_registration {
                p { a href=(link(call, "/register/users")) { (t("Register for an account")) } }
            }
        }
    };
    Ok(Page::new("", t("Sign in"), body))
}

fn sign_in(_: &Public, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let credentials = inputs::accounts::credentials(call.context(), fields)?;
    let cookie = sessions::sign_in(call.context(), &credentials)?;
    if let Some(user) = call.policy().user_by_login(&credentials.login) {
        mail::remember_language(call.store(), &user.name, &current_tag());
    }
    Ok(Raw::redirect(StatusCode::SEE_OTHER, destination(call)).with("set-cookie", cookie))
}

fn sign_out(_: Public, call: &Call) -> ApiResult<Raw> {
    let mut redirect = Raw::redirect(StatusCode::SEE_OTHER, location(call, "/login"));
    for cookie in sessions::sign_out(call.context()) {
        redirect = redirect.with("set-cookie", cookie);
    }
    Ok(redirect)
}

fn register_form(_: &Public, _: &Call, form: &Form) -> ApiResult<Page> {
    let body = html! {
        section.card.narrow {
            (form.of("register", t("Register"), |controls| html! {
                (controls.text("user_name", t("User name"), ""))
                (controls.text("email", t("E-mail"), ""))
                (controls.password(t("Password"), "new-password"))
            }))
        }
    };
    Ok(Page::new("", t("Register"), body))
}

fn register(_: &Public, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let application = inputs::accounts::application(call.context(), fields)?;
    registrations::apply(call.context(), &application)?;
    let text = tf(
        "Follow the link that we sent to {address}.",
        &[("address", &application.email)],
    );
    Ok(notice_page(call, t("Check your mail"), text))
}

fn reset_form(_: &Public, call: &Call, form: &Form) -> ApiResult<Page> {
    links::check_resets_are_offered(call.context())?;
    let form = form.of("reset", t("Mail me a link"), |controls| {
        controls.text("email", t("The e-mail of your account"), "")
    });
    let body = html! { section.card.narrow { (form) } };
    Ok(Page::new("", t("Reset your password"), body))
}

fn reset(_: &Public, call: &Call, fields: &Fields) -> ApiResult<Raw> {
    let email = inputs::accounts::reset_address(call.context(), fields)?;
    links::request_reset(call.context(), &email)?;
    let text = t("If an account has that address, a link is on its way.");
    Ok(notice_page(call, t("Check your mail"), text))
}
