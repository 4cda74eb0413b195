//! What is around every page, and the pieces that pages share.

use actix_http::StatusCode;
use magpie_core::Scope;
use magpie_services::program::percent_encode;
use maud::{DOCTYPE, Markup, html};
use url::Url;

use super::switch;
use super::text::{current_tag, marked, t, translated};
use crate::http::Raw;
use crate::routing::Call;

/// A part of the site, as the header offers it.
struct Section {
    /// Its path under `/ui`.
    path: &'static str,
    /// In English, for `t`.
    name: &'static str,
}

/// The sections for administrators.
const SECTIONS: [Section; 8] = [
    Section {
        path: "/requests",
        name: marked("Requests"),
    },
    Section {
        path: "/services",
        name: marked("Services"),
    },
    Section {
        path: "/explain",
        name: marked("Explain"),
    },
    Section {
        path: "/users",
        name: marked("Users"),
    },
    Section {
        path: "/groups",
        name: marked("Groups"),
    },
    Section {
        path: "/nodes",
        name: marked("Nodes"),
    },
    Section {
        path: "/audit",
        name: marked("Audit"),
    },
    Section {
        path: "/webhooks",
        name: marked("Webhooks"),
    },
];

/// Those that this site has, and that the caller may use.
fn sections(call: &Call) -> Vec<Section> {
    let authority = call.authority();
    let is_offered = |section: &Section| match section.path {
        "/requests" if !authority.resources(call.policy()).is_empty() => true,
        "/nodes" if call.auth().network.is_none() => false,
        _ => authority.is_total(),
    };
    SECTIONS.into_iter().filter(is_offered).collect()
}

pub(super) struct Page {
    title: String,
    /// The path of the section that it is in, or nothing for a page that stands alone.
    section: &'static str,
    body: Markup,
    /// Other sites that its forms may lead on to.
    form_targets: Vec<String>,
    /// Whether its address can be opened again, as the switch of languages does.
    is_repeatable: bool,
}

/// The address of a page, from its path under `/ui`.
pub(super) fn link(call: &Call, path: &str) -> String {
    format!("{}/ui{path}", call.config().urls.prefix)
}

/// The address of a page for a redirect. Under a prefix it is a whole URL, since a front proxy may put
/// the prefix before any path. Otherwise it is a path, so that it works by every name of the server.
pub(super) fn location(call: &Call, path: &str) -> String {
    let urls = &call.config().urls;
    if urls.prefix.is_empty() {
        link(call, path)
    } else {
        format!("{}/ui{path}", urls.base)
    }
}

/// The path of something in a section.
pub(super) fn item(section: &str, name: &str) -> String {
    format!("{section}/{}", percent_encode(name))
}

pub(crate) fn notice_page(call: &Call, title: impl Into<String>, text: impl AsRef<str>) -> Raw {
    Page::notice(call, title, text)
        .once()
        .into_raw(call, StatusCode::OK, None)
}

impl Page {
    pub(super) fn new(section: &'static str, title: impl Into<String>, body: Markup) -> Self {
        Self {
            title: title.into(),
            section,
            body,
            form_targets: Vec::new(),
            is_repeatable: true,
        }
    }

    /// Marks a page that tells of a step which cannot be taken twice, such as following a link.
    pub(super) fn once(self) -> Self {
        Self {
            is_repeatable: false,
            ..self
        }
    }

    /// Lets its forms redirect to the origins of these URLs.
    pub(super) fn leading_to<'a>(self, urls: impl Iterator<Item = &'a String>) -> Self {
        let origins =
            urls.filter_map(|url| Some(Url::parse(url).ok()?.origin().ascii_serialization()));
        // A host may have these, which would end the directive.
        let form_targets = origins
            .filter(|origin| !origin.contains([';', ',', '\'']))
            .collect();
        Self {
            form_targets,
            ..self
        }
    }

    pub(super) fn notice(call: &Call, title: impl Into<String>, text: impl AsRef<str>) -> Self {
        let body = html! {
            section.card.narrow {
                p { (text.as_ref()) }
                @if call.config().has_pages {
                    a.button href=(link(call, "")) { (t("Go to the start page")) }
                }
            }
        };
        Self::new("", title, body)
    }

    /// `error` is in English, as an `ApiError` has it.
    pub(super) fn into_raw(self, call: &Call, status: StatusCode, error: Option<&str>) -> Raw {
        let way_back = self.is_repeatable.then_some(call.target.as_str());
        let document = html! {
            (DOCTYPE)
            html lang=(current_tag()) {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (self.title) " · Magpie" }
                    link rel="icon" href=(link(call, "/assets/icon.svg"));
                    link rel="stylesheet" href=(link(call, "/assets/style.css"));
                }
                body {
                    a.skip href="#main" { (t("Skip to the content")) }
                    (header(call, self.section, way_back))
                    main #main .alone[self.section.is_empty()] {
                        h1 { (self.title) }
                        @if let Some(error) = error {
                            p.banner.bad role="alert" { "⚠ " (translated(error)) }
                        } @else if status == StatusCode::OK && call.query("done").is_some() {
                            p.banner.good role="status" { "✓ " (t("Done.")) }
                        }
                        (self.body)
                    }
                }
            }
        };
        with_policy(call, status, document, &self.form_targets)
    }
}

/// Sends markup as it is, with the headers that every page has.
pub(super) fn fragment(call: &Call, status: StatusCode, markup: Markup) -> Raw {
    with_policy(call, status, markup, &[])
}

fn with_policy(call: &Call, status: StatusCode, markup: Markup, form_targets: &[String]) -> Raw {
    let urls = &call.config().urls;
    // Signing in may lead on to the gateway, and browsers hold that redirect to `form-action`.
    let mut policy = format!(
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
         connect-src 'self'; base-uri 'none'; frame-ancestors 'none'; form-action 'self' {} {}",
        urls.origin,
        urls.protected_url.origin().ascii_serialization()
    );
    policy.extend(form_targets.iter().flat_map(|origin| [" ", origin]));
    Raw::new(status, "text/html; charset=UTF-8", markup.into_string())
        .with("content-security-policy", policy)
        .with("referrer-policy", "same-origin")
        .with("content-language", current_tag())
        .with("vary", "Accept-Language, Cookie")
}

fn header(call: &Call, current: &str, way_back: Option<&str>) -> Markup {
    html! {
        header {
            a.brand href={ (call.config().urls.prefix) "/" } {
                img src=(link(call, "/assets/icon.svg")) alt="";
                "Magpie"
            }
            @if call.config().has_pages {
                @let sections = sections(call);
                @if !sections.is_empty() {
                    nav aria-label=(t("Administration")) {
                        @for section in sections {
                            @let is_current = (section.path == current).then_some("page");
                            a href=(link(call, section.path)) aria-current=[is_current] {
                                (t(section.name))
                            }
                        }
                    }
                }
                nav.own aria-label=(t("Account")) {
                    @if let Some(user) = call.account() {
                        a href=(link(call, "")) { (t("My data")) }
                        a href=(link(call, "/users/current")) title=(t("My account")) { (user.name) }
                        a href=(link(call, "/logout")) { (t("Sign out")) }
                    } @else {
                        a href=(link(call, "/login")) { (t("Sign in")) }
                    }
                }
            }
            (switch::links(call.config(), &call.config().urls.prefix, way_back))
        }
    }
}

/// A table, or `empty` if it has no rows.
pub(super) fn table(
    heads: &[impl AsRef<str>],
    empty: impl AsRef<str>,
    rows: impl IntoIterator<Item = Markup>,
) -> Markup {
    let rows: Vec<_> = rows.into_iter().collect();
    html! {
        @if rows.is_empty() { p.muted { (empty.as_ref()) } } @else {
            div.scroll { table {
                thead { tr { @for head in heads { th scope="col" { (head.as_ref()) } } } }
                tbody { @for row in rows { tr { (row) } } }
            } }
        }
    }
}

pub(super) fn verdict(is_allowed: bool) -> Markup {
    if is_allowed {
        html! { span.tag.good { "✓ " (t("Allowed")) } }
    } else {
        html! { span.tag.bad { "✕ " (t("Refused")) } }
    }
}

pub(super) fn scope_words(scope: Scope) -> String {
    if scope == Scope::Match {
        t("only this")
    } else {
        t("all below")
    }
}
