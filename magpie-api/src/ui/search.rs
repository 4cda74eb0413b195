//! Long lists, searched and shown a page at a time.

use magpie_services::program::percent_encode;
use maud::{Markup, html};

use super::text::{t, tf, tn};
use crate::routing::Call;

const PAGE_SIZE: usize = 50;

/// The part of a list that the query asks for with `q` and `page`.
pub(super) struct Found<T> {
    pub(super) items: Vec<T>,
    /// The form and the links that choose another part.
    pub(super) controls: Markup,
}

/// `text` gives what an item is searched and sorted by.
pub(super) fn search<T>(
    call: &Call,
    items: impl IntoIterator<Item = T>,
    text: impl Fn(&T) -> String,
) -> Found<T> {
    let typed = call.query("q").unwrap_or_default();
    let wanted = typed.trim().to_lowercase();
    let key = |item: &T| text(item).to_lowercase();
    let mut found: Vec<_> = items
        .into_iter()
        .filter(|item| key(item).contains(&wanted))
        .collect();
    found.sort_by_cached_key(key);

    let last = found.len().div_ceil(PAGE_SIZE).max(1);
    let asked = call.query("page").and_then(|number| number.parse().ok());
    let page = asked.unwrap_or(1_usize).clamp(1, last);
    let link_to = |page: usize| format!("?q={}&page={page}", percent_encode(typed));
    let mut summary = tn(found.len(), "{count} found", "{count} found");
    if last > 1 {
        summary = tf(
            "{found}, page {page} of {last}",
            &[("found", &summary), ("page", &page), ("last", &last)],
        );
    }
    let controls = html! {
        form.bar role="search" {
            label { (t("Search")) input type="search" name="q" value=(typed); }
            button.quiet { (t("Search")) }
            span.muted { (summary) }
            @if page > 1 { a href=(link_to(page - 1)) rel="prev" { (t("Previous")) } }
            @if page < last { a href=(link_to(page + 1)) rel="next" { (t("Next")) } }
        }
    };
    let items = found
        .into_iter()
        .skip((page - 1) * PAGE_SIZE)
        .take(PAGE_SIZE)
        .collect();
    Found { items, controls }
}
