//! The switch between languages.

use actix_http::StatusCode;
use magpie_services::program::percent_encode;
use maud::{Markup, html};

use super::entrance::signs_in_again;
use super::layout::{location, notice_page};
use super::routes::get;
use super::text::{Catalogues, current_tag, t};
use crate::config::Config;
use crate::http::{ApiError, ApiResult, Raw};
use crate::mail;
use crate::routing::{Call, Public, Route};

const SECONDS_IN_A_YEAR: u32 = 365 * 86_400;

pub(super) fn route() -> Route {
    get("/ui/language", choose)
}

/// A link to each other language, in that language. `way_back` is where they lead in the end, and `root`
/// what comes before `/ui`.
pub(super) fn links(config: &Config, root: &str, way_back: Option<&str>) -> Markup {
    let current = current_tag();
    let languages = config.catalogues.all();
    let next = way_back.map(|place| format!("&next={}", percent_encode(place)));
    let next = next.unwrap_or_default();
    html! {
        nav.languages aria-label=(t("Language")) {
            @for language in languages.iter().filter(|it| it.tag() != current) {
                @let address = format!("{root}/ui/language?to={}{next}", language.tag());
                a href=(address) lang=(language.tag()) rel="nofollow" { (language.name()) }
            }
        }
    }
}

fn choose(_: Public, call: &Call) -> ApiResult<Raw> {
    let Some(tag) = call.query("to") else {
        let text = t("Pages are now shown in this language.");
        return Ok(notice_page(call, t("Language"), text));
    };
    let Some(language) = call.config().catalogues.named(tag) else {
        let detail = "There is no such language";
        return Err(ApiError::new(StatusCode::NOT_FOUND, detail));
    };
    // A link on another site may choose the language of the pages, but not that of someone's mail.
    if let Some(user) = call.account()
        && !call.is_cross_site()
    {
        mail::remember_language(call.store(), &user.name, language.tag());
    }
    let cookie = format!(
        "{}={}; Path=/; Max-Age={SECONDS_IN_A_YEAR}; HttpOnly; SameSite=Lax",
        Catalogues::COOKIE,
        language.tag()
    );
    Ok(Raw::redirect(StatusCode::SEE_OTHER, destination(call)).with("set-cookie", cookie))
}

/// The page that the reader came from, if it is one of ours.
fn destination(call: &Call) -> String {
    let config = call.config();
    let place = call
        .query("next")
        .and_then(|next| config.urls.within_site(next))
        .filter(|place| !signs_in_again(place));
    let Some(place) = place else {
        return location(call, if config.has_pages { "" } else { "/language" });
    };
    // A path keeps the browser on the name of the server for which it now has the cookie.
    match place.strip_prefix(&config.urls.origin) {
        Some(path) if config.urls.prefix.is_empty() && is_plain_path(path) => path.to_owned(),
        _ => place,
    }
}

/// A browser reads what starts with two slashes as another host.
fn is_plain_path(path: &str) -> bool {
    path.starts_with('/') && !path.starts_with("//")
}
