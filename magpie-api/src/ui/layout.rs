//! What is around every page, and the pieces that pages share.

use actix_http::StatusCode;
use magpie_services::program::percent_encode;
use maud::{DOCTYPE, Markup, html};

use crate::http::Raw;
use crate::routing::Call;

const PAGE_SIZE: usize = 50;
pub(super) const SECTIONS: [(&str, &str, &str); 6] = [
    (
        "/services",
        "Services",
        "Give a user or a group access to a folder, a layer or a process.",
    ),
    (
        "/explain",
        "Explain",
        "See why a request is allowed or refused.",
    ),
    ("/users", "Users", "Add, approve and disable accounts."),
    ("/groups", "Groups", "Choose who belongs where."),
    ("/audit", "Audit", "See who changed what, and when."),
    ("/webhooks", "Webhooks", "Send failed calls again."),
];

pub(super) struct Page {
    title: String,
    section: &'static str,
    body: Markup,
}

/// The address of a page, from its path under `/ui`.
pub(super) fn link(call: &Call, path: &str) -> String {
    format!("{}/ui{path}", call.config().urls.prefix)
}

/// The path of something in a section.
pub(super) fn item(section: &str, name: &str) -> String {
    format!("{section}/{}", percent_encode(name))
}

pub(crate) fn notice_page(call: &Call, title: &str, text: &str) -> Raw {
    Page::notice(call, title, text).into_raw(call, StatusCode::OK, None)
}

impl Page {
    pub(super) fn new(section: &'static str, title: impl Into<String>, body: Markup) -> Self {
        Self {
            title: title.into(),
            section,
            body,
        }
    }

    pub(super) fn notice(call: &Call, title: &str, text: &str) -> Self {
        let onward = html! { @if call.config().has_pages { a.button href=(link(call, "")) { "Go to the start page" } } };
        Self::new(
            "",
            title,
            html! { section.card.narrow { p { (text) } (onward) } },
        )
    }

    pub(super) fn into_raw(self, call: &Call, status: StatusCode, error: Option<&str>) -> Raw {
        let document = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (self.title) " · Magpie" }
                    link rel="icon" href=(link(call, "/assets/icon.svg"));
                    link rel="stylesheet" href=(link(call, "/assets/style.css"));
                }
                body {
                    a.skip href="#main" { "Skip to the content" }
                    (header(call, self.section))
                    main #main .alone[self.section.is_empty()] {
                        h1 { (self.title) }
                        @if let Some(error) = error { p.banner.bad role="alert" { "⚠ " (error) } }
                        @else if status == StatusCode::OK && call.query("done").is_some() { p.banner.good role="status" { "✓ Done." } }
                        (self.body)
                    }
                }
            }
        };
        fragment(call, status, document)
    }
}

pub(super) fn fragment(call: &Call, status: StatusCode, markup: Markup) -> Raw {
    let urls = &call.config().urls;
    // Signing in may lead on to the gateway, and browsers hold that redirect to `form-action`.
    let policy = format!(
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; \
         frame-ancestors 'none'; form-action 'self' {} {}",
        urls.origin,
        urls.protected_url.origin().ascii_serialization()
    );
    Raw::new(status, "text/html; charset=UTF-8", markup.into_string())
        .with("content-security-policy", policy)
        .with("referrer-policy", "same-origin")
}

fn header(call: &Call, section: &str) -> Markup {
    html! {
        header {
            a.brand href={ (call.config().urls.prefix) "/" } { img src=(link(call, "/assets/icon.svg")) alt=""; "Magpie" }
            @if call.config().has_pages {
                @if call.principal().is_administrator() {
                    nav aria-label="Administration" {
                        @for (path, name, _) in SECTIONS {
                            a href=(link(call, path)) aria-current=[(path == section).then_some("page")] { (name) }
                        }
                    }
                }
                nav.own aria-label="Account" {
                    @if let Some(user) = call.account() {
                        a href=(link(call, "/users/current")) title="My account" { (user.name) }
                        a href=(link(call, "/logout")) { "Sign out" }
                    } @else { a href=(link(call, "/login")) { "Sign in" } }
                }
            }
        }
    }
}

/// A table, or `empty` if it has no rows.
pub(super) fn table(heads: &[&str], empty: &str, rows: impl IntoIterator<Item = Markup>) -> Markup {
    let rows: Vec<_> = rows.into_iter().collect();
    html! {
        @if rows.is_empty() { p.muted { (empty) } } @else {
            div.scroll { table {
                thead { tr { @for head in heads { th scope="col" { (head) } } } }
                tbody { @for row in rows { tr { (row) } } }
            } }
        }
    }
}

/// The part of a list that the query asks for with `q` and `page`, and the controls that choose it.
pub(super) fn searched<T>(
    call: &Call,
    items: impl Iterator<Item = T>,
    text: impl Fn(&T) -> String,
) -> (Vec<T>, Markup) {
    let typed = call.query("q").unwrap_or_default();
    let wanted = typed.trim().to_lowercase();
    let mut found: Vec<_> = items
        .map(|it| (text(&it).to_lowercase(), it))
        .filter(|(text, _)| text.contains(&wanted))
        .collect();
    found.sort_by(|a, b| a.0.cmp(&b.0));
    let (count, last) = (found.len(), found.len().div_ceil(PAGE_SIZE).max(1));
    let page = call
        .query("page")
        .and_then(|it| it.parse().ok())
        .unwrap_or(1_usize)
        .clamp(1, last);
    let to = |page: usize| format!("?q={}&page={page}", percent_encode(typed));
    let controls = html! {
        form.bar role="search" {
            label { "Search" input type="search" name="q" value=(typed); }
            button.quiet { "Search" }
            span.muted { (count) " found" @if last > 1 { ", page " (page) " of " (last) } }
            @if page > 1 { a href=(to(page - 1)) rel="prev" { "Previous" } }
            @if page < last { a href=(to(page + 1)) rel="next" { "Next" } }
        }
    };
    (
        found
            .into_iter()
            .skip((page - 1) * PAGE_SIZE)
            .take(PAGE_SIZE)
            .map(|(_, it)| it)
            .collect(),
        controls,
    )
}

pub(super) fn verdict(is_allowed: bool) -> Markup {
    html! { @if is_allowed { span.tag.good { "✓ Allowed" } } @else { span.tag.bad { "✕ Refused" } } }
}
