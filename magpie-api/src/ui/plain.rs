//! The page for a browser whose request went wrong outside the pages: at the gateway, or in the REST API.

use actix_http::StatusCode;
use actix_http::header::HeaderMap;
use magpie_services::program::percent_encode;
use maud::{DOCTYPE, html};

use super::routes::error_title;
use super::switch;
use super::text::{current_tag, speaking, t, translated};
use crate::config::Config;
use crate::http::Raw;

/// What the reader can do next.
pub(crate) enum Offer<'a> {
    /// Sign in at this address.
    SignIn(&'a str),
    Ask,
    GoHome,
}

/// `text` is in English, and `address` is the one that failed. The gateway may have another origin, so every address is whole.
pub(crate) fn plain_page(
    config: &Config,
    headers: &HeaderMap,
    status: StatusCode,
    text: &str,
    offer: Offer<'_>,
    address: &str,
) -> Raw {
    let base = &config.urls.base;
    speaking(config.catalogues.language_for(headers), || {
        let title = error_title(status);
        let (onward, label) = match offer {
            Offer::SignIn(address) => (address.to_owned(), t("Sign in")),
            Offer::Ask => (
                format!("{base}/ui/requests/new?address={}", percent_encode(address)),
                t("Ask for access"),
            ),
            Offer::GoHome => (format!("{base}/ui"), t("Go to the start page")),
        };
        let document = html! {
            (DOCTYPE)
            html lang=(current_tag()) {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (title) " · Magpie" }
                    link rel="icon" href={ (base) "/ui/assets/icon.svg" };
                    link rel="stylesheet" href={ (base) "/ui/assets/style.css" };
                }
                body { main.alone {
                    h1 { (title) }
                    section.card.narrow {
                        p { (translated(text)) }
                        @if config.has_pages || matches!(offer, Offer::SignIn(_)) {
                            a.button href=(onward) { (label) }
                        }
                    }
                    (switch::links(config, base, Some(address)))
                } }
            }
        };
        let policy = format!(
            "default-src 'none'; style-src {0}; img-src {0}; base-uri 'none'",
            config.urls.origin
        );
        Raw::new(status, "text/html; charset=UTF-8", document.into_string())
            .with("content-security-policy", policy)
            .with("referrer-policy", "no-referrer")
            .with("content-language", current_tag())
            .with("cache-control", "no-store")
    })
}
