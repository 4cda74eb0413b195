//! Filtering `catalog.html`, so that it shows only what `catalog.xml` would.
//!
//! The page keeps the site's own look. A row, an item of a list or a lone link is cut out of it if it leads
//! to something hidden.

use std::borrow::Cow;
use std::collections::HashSet;
use std::ops::Range;
use std::sync::LazyLock;

use quick_xml::escape::unescape;
use regex::Regex;

use super::listing::Viewer;
use super::path::is_static;
use crate::listing::{
    EntryKind, ListingError, ListingFilter, Root, XmlListing, page_with_public_links,
    with_link_query,
};
use crate::ows::{Key, Parameters};

/// The tags that start or end a row, an item or a link, with a link's attributes.
static TAG: LazyLock<Option<Regex>> = LazyLock::new(|| {
    Regex::new(r#"(?i-u)<(/?)(tr|li|a|table|ul|ol)\b((?u:[^>"']|"[^"]*"|'[^']*')*)>"#).ok()
});
static HREF: LazyLock<Option<Regex>> =
    LazyLock::new(|| Regex::new(r#"(?i-u:href)\s*=\s*("[^"]*"|'[^']*'|[^\s>]+)"#).ok());

pub(super) fn rewrite(viewer: &Viewer<'_>, page: &[u8]) -> Result<Vec<u8>, ListingError> {
    let context = viewer.context;
    if !context.is_filtered() {
        return Ok(page_with_public_links(context, page));
    }
    let datasets = Datasets::of(viewer);
    if is_of_hidden_dataset(viewer, &datasets) {
        return Err(ListingError::hidden());
    }
    // In another encoding each byte stands for itself, and comes out as it went in.
    let as_utf8 = str::from_utf8(page);
    let text: Cow<str> = match as_utf8 {
        Ok(text) => text.into(),
        Err(_) => page.iter().copied().map(char::from).collect(),
    };
    let mut shown = String::with_capacity(text.len());
    let mut copied = 0;
    for cut in cuts(&text, viewer, &datasets)? {
        shown.push_str(text.get(copied..cut.start).unwrap_or_default());
        copied = copied.max(cut.end);
    }
    shown.push_str(text.get(copied..).unwrap_or_default());
    let shown = with_link_query(context, &shown);
    let bytes: Cow<[u8]> = match as_utf8 {
        Ok(_) => shown.as_bytes().into(),
        Err(_) => shown
            .chars()
            .filter_map(|it| u8::try_from(it).ok())
            .collect(),
    };
    Ok(page_with_public_links(context, &bytes))
}

/// A page is about one dataset if its query names one, or if it is that of the latest.
fn is_of_hidden_dataset(viewer: &Viewer<'_>, datasets: &Datasets) -> bool {
    let request = &viewer.context.request;
    let query = Parameters::parse(request.query().as_bytes());
    let names_hidden = query
        .values(Key::Dataset)
        .any(|id| datasets.hidden_ids.contains(id));
    let is_of_latest = viewer.layout.companion(request).is_some_and(|path| {
        path.rsplit('/')
            .next()
            .is_some_and(|it| it.starts_with("latest"))
    });
    let hides_any = !datasets.hidden_ids.is_empty() || !datasets.hidden_titles.is_empty();
    names_hidden || (is_of_latest && hides_any)
}

/// What the catalog in XML shows and hides. It is empty if that could not be had.
#[derive(Default)]
struct Datasets {
    shown_ids: HashSet<String>,
    hidden_ids: HashSet<String>,
    /// A dataset without an ID has only its title in its row.
    hidden_titles: HashSet<String>,
}

impl Datasets {
    fn of(viewer: &Viewer<'_>) -> Self {
        let mut datasets = Self::default();
        let listing = viewer
            .context
            .companion
            .map(|it| XmlListing::read(it.to_vec()));
        let Some(Ok(listing)) =
            listing.filter(|it| it.as_ref().is_ok_and(|it| it.root() == Root::Catalog))
        else {
            return datasets;
        };
        // For each depth, whether the entries so far of the next container have one that is shown.
        let mut by_depth: Vec<Option<bool>> = Vec::new();
        // What a broken catalog says before it breaks still holds.
        _ = listing.for_each_entry(|entry| {
            by_depth.resize(entry.depth + 2, None);
            let keeps_a_child = by_depth.pop().flatten();
            let is_shown = match entry.names.as_slice() {
                [] => entry.depth == 0 || keeps_a_child != Some(false),
                _ => entry.is_readable() && viewer.may_browse_entry(entry),
            };
            if let Some(siblings) = by_depth.last_mut() {
                *siblings = Some(is_shown || *siblings == Some(true));
            }
            match (entry.kind, entry.id.clone(), is_shown) {
                (EntryKind::Dataset, Some(id), true) => datasets.shown_ids.extend([id]),
                (EntryKind::Dataset, Some(id), false) => datasets.hidden_ids.extend([id]),
                (EntryKind::Dataset, None, false) => {
                    datasets.hidden_titles.extend(entry.title.clone())
                }
                _ => {}
            }
        });
        datasets
    }
}

/// A row, an item or a link whose end has not been read yet.
struct Open<'a> {
    tag: &'a str,
    start: usize,
    is_hidden: bool,
}

/// The ranges to leave out, by their start. One may lie inside another.
fn cuts(
    text: &str,
    viewer: &Viewer<'_>,
    datasets: &Datasets,
) -> Result<Vec<Range<usize>>, ListingError> {
    let tags = TAG
        .as_ref()
        .ok_or_else(|| ListingError::new("its tags cannot be found"))?;
    let mut cuts = Vec::new();
    let mut open: Vec<Open> = Vec::new();
    let mut close_from = |open: &mut Vec<Open>, first: usize, end: usize| {
        for closed in open.drain(first..) {
            let is_row = closed.tag.eq_ignore_ascii_case("tr");
            let row = text
                .get(closed.start..end)
                .filter(|_| is_row)
                .unwrap_or_default();
            if closed.is_hidden || has_hidden_title(row, datasets) {
                cuts.push(closed.start..end);
            }
        }
    };
    for found in tags.captures_iter(text) {
        let span = found.get_match().range();
        let (_, [slash, tag, attributes]) = found.extract();
        let innermost = open.iter().rposition(|it| it.tag.eq_ignore_ascii_case(tag));
        if !slash.is_empty() {
            if let Some(first) = innermost {
                // HTML lets the end of a table or a list end its last row.
                close_from(&mut open, first + 1, span.start);
                close_from(&mut open, first, span.end);
            }
            continue;
        }
        // A row or an item also ends where the next one starts.
        if let Some(last) = innermost.filter(|it| it + 1 == open.len() && tag.len() <= 2) {
            close_from(&mut open, last, span.start);
        }
        if open.len() == crate::MAX_NESTING {
            return Err(ListingError::new("the page nests too deeply"));
        }
        let is_hidden = tag.eq_ignore_ascii_case("a") && !may_follow(attributes, viewer, datasets);
        let is_entry = |it: &&mut Open| {
            ["tr", "li"]
                .iter()
                .any(|tag| it.tag.eq_ignore_ascii_case(tag))
        };
        if let Some(entry) = open.last_mut().filter(is_entry) {
            entry.is_hidden |= is_hidden;
        }
        open.push(Open {
            tag,
            start: span.start,
            is_hidden,
        });
    }
    close_from(&mut open, 0, text.len());
    cuts.sort_unstable_by_key(|cut| cut.start);
    Ok(cuts)
}

/// Whether a row without a link has the title of a hidden dataset.
fn has_hidden_title(row: &str, datasets: &Datasets) -> bool {
    let texts = row
        .split('<')
        .filter_map(|piece| Some(piece.split_once('>')?.1.trim()));
    let mut titles = texts.map(|text| unescape(text).unwrap_or(text.into()));
    !datasets.hidden_titles.is_empty()
        && !row.contains("dataset=")
        && !row.contains("catalog.html")
        && titles.any(|title| datasets.hidden_titles.contains(&*title))
}

/// Whether the caller may browse what a link with these attributes leads to.
fn may_follow(attributes: &str, viewer: &Viewer<'_>, datasets: &Datasets) -> bool {
    let Some(found) = HREF.as_ref().and_then(|href| href.captures(attributes)) else {
        return true;
    };
    let (_, [quoted]) = found.extract();
    let raw = quoted.trim_matches(['"', '\'']);
    let href = unescape(raw).unwrap_or(raw.into());
    let (address, query) = href.split_once('?').unwrap_or((&href, ""));
    let parameters = Parameters::parse(query.as_bytes());
    if let Some(id) = parameters.values(Key::Dataset).next() {
        let file = id
            .rsplit('/')
            .find(|name| !name.is_empty())
            .unwrap_or_default();
        return !datasets.hidden_ids.contains(id)
            && (datasets.shown_ids.contains(id)
                || viewer.may_browse(&viewer.catalog.dataset(file)));
    }
    let has_other_scheme =
        address.split('/').next().is_some_and(|it| it.contains(':')) && !address.contains("://");
    if address.is_empty() || address.starts_with('#') || has_other_scheme {
        return true;
    }
    let path = viewer
        .catalog
        .path_under_service(address)
        .unwrap_or_default();
    let names: Vec<_> = path.split('/').filter(|name| !name.is_empty()).collect();
    is_static(viewer.layout, &names)
        || viewer
            .catalog
            .reference(address)
            .is_none_or(|listed| viewer.may_browse(&listed))
}
