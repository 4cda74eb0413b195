//! Filtering THREDDS's catalogs.

use magpie_core::{Permission, Principal};

use super::catalog::{Catalog, Listed};
use super::configuration::Layout;
use super::page;
use super::path::{Tree, is_static};
use crate::escape::percent_encode;
use crate::listing::{
    Entry, Expect, ListingContext, ListingError, ListingFilter, OneEndpoint, Root, XmlListing,
    expect_xml, page_with_public_links,
};
use crate::{Questions, Reading, Request};

/// What a request is for, where that matters to its reply.
#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    Catalog,
    CatalogPage,
    /// A page from which people copy a dataset's address.
    Form,
    /// A file's variables are not resources, so only the links of these are rewritten.
    Capabilities,
    Other,
}

impl ListingFilter for Layout {
    fn expects(&self, reading: &Reading<'_>) -> Option<Expect> {
        let is_filtered = reading.destination()?.service().gateway.filter_listings;
        match wanted(self, reading.request()) {
            Wanted::Form | Wanted::CatalogPage => Some(Expect::Listing),
            Wanted::Capabilities => Some(Expect::Maybe),
            Wanted::Catalog => {
                expect_xml(reading, is_filtered && reading.needs(Permission::BROWSE))
            }
            Wanted::Other => expect_xml(reading, false),
        }
    }

    /// A page names its datasets by their IDs. Only the catalog in XML says which files those are.
    fn companion(&self, request: &Request<'_>) -> Option<String> {
        if wanted(self, request) != Wanted::CatalogPage {
            return None;
        }
        let mut companion = None;
        _ = request.for_each_servlet_reading(|names| {
            let escaped = names
                .iter()
                .map(|name| format!("/{}", percent_encode(name)));
            if let Some(stem) = escaped.collect::<String>().strip_suffix(".html") {
                companion.get_or_insert(format!("{stem}.xml"));
            }
            Ok(())
        });
        companion
    }

    fn rewrite(
        &self,
        context: &ListingContext<'_>,
        caller: Principal<'_>,
        mut document: Vec<u8>,
    ) -> Result<Vec<u8>, ListingError> {
        let viewer = Viewer::new(self, context, caller);
        let is_catalog =
            crate::listing::is_known_document(document.get(..4096).unwrap_or(&document));
        match wanted(self, &context.request) {
            Wanted::Form => return Ok(page_with_public_links(context, &document)),
            Wanted::CatalogPage if !is_catalog => return page::rewrite(&viewer, &document),
            _ => {}
        }
        let listing = match XmlListing::take(&mut document) {
            Err(_) if !context.is_filtered() => {
                return Ok(page_with_public_links(context, &document));
            }
            listing => listing?,
        };
        let paths = OneEndpoint(context.request.path());
        if listing.root() != Root::Catalog || !context.is_filtered() {
            return listing.relinked(context, &paths);
        }
        listing.filtered(context, &paths, |entry| viewer.may_browse_entry(entry))
    }
}

/// One caller, looking at one catalog.
pub(super) struct Viewer<'a> {
    pub(super) context: &'a ListingContext<'a>,
    pub(super) layout: &'a Layout,
    pub(super) catalog: Catalog<'a>,
    caller: Principal<'a>,
}

impl<'a> Viewer<'a> {
    fn new(layout: &'a Layout, context: &'a ListingContext<'a>, caller: Principal<'a>) -> Self {
        let service_url = &context.destination.service().url;
        let path = context.request.path();
        Self {
            context,
            layout,
            catalog: Catalog::new(layout, path, service_url, Some(context.public_url)),
            caller,
        }
    }

    pub(super) fn may_browse_entry(&self, entry: &Entry) -> bool {
        self.catalog
            .listed(entry)
            .iter()
            .all(|listed| self.may_browse(listed))
    }

    pub(super) fn may_browse(&self, listed: &Listed) -> bool {
        let tree = Tree {
            layout: self.layout,
            service: self.context.destination.root(),
            permission: Permission::BROWSE,
        };
        let mut questions = Questions::default();
        let names: Vec<_> = listed.names.iter().map(String::as_str).collect();
        tree.ask_about_listed(&names, listed.resource_type, &mut questions);
        questions.judge(self.caller).is_allowed()
    }
}

/// Of several readings of the path, one that needs filtering counts.
fn wanted(layout: &Layout, request: &Request<'_>) -> Wanted {
    let path = request.path();
    let may_matter = path.contains(['%', ';'])
        || ["xml", "html", "wms", "wcs"]
            .iter()
            .any(|it| path.contains(it));
    let mut wanted = None;
    if may_matter {
        // A path that cannot be read has been refused.
        _ = request.for_each_servlet_reading(|names| {
            let this = wanted_at(layout, names, request.query());
            wanted = match wanted {
                Some(earlier @ (Wanted::Catalog | Wanted::CatalogPage)) => Some(earlier),
                Some(earlier) if earlier != this && this == Wanted::Form => Some(Wanted::Other),
                _ => Some(this),
            };
            Ok(())
        });
    }
    wanted.unwrap_or(Wanted::Other)
}

fn wanted_at(layout: &Layout, names: &[&str], query: &str) -> Wanted {
    let (Some(path), Some(last)) = (layout.split(names), names.last()) else {
        return Wanted::Other;
    };
    let is_page = last.ends_with(".html");
    let is_among_catalogs = path.permission == Permission::BROWSE
        && !is_static(layout, names)
        && (path.service_word() == "catalog"
            || layout.is_catalog(path.service_word())
            || last.starts_with("catalog."));
    match path.service_word() {
        _ if is_among_catalogs && is_page => Wanted::CatalogPage,
        _ if is_among_catalogs && layout.is_catalog(last) => Wanted::Catalog,
        "dodsC" | "ncss" | "grid" | "point" if is_page => Wanted::Form,
        "wms" | "wcs" if query.to_ascii_lowercase().contains("capabilities") => {
            Wanted::Capabilities
        }
        _ => Wanted::Other,
    }
}
