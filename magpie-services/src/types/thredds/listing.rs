//! Filtering THREDDS's catalogs.

use magpie_core::{Permission, Principal, Resource};

use super::catalog::Catalog;
use super::configuration::Layout;
use super::path::Tree;
use crate::listing::{
    Capabilities, Entry, Expect, ListingContext, ListingError, ListingFilter, OneEndpoint, Root,
    XmlListing, expect_xml, page_with_public_links,
};
use crate::{Questions, Reading, Request};

impl ListingFilter for Layout {
    fn expects(&self, reading: &Reading<'_>) -> Option<Expect> {
        if asks_for_opendap_form(self, reading.request()) {
            return Some(Expect::Listing);
        }
        let must_be_filtered = reading.needs(Permission::BROWSE)
            && reading.destination()?.service().gateway.filter_listings
            && asks_for_catalog(reading.request());
        expect_xml(reading, must_be_filtered)
    }

    fn rewrite(
        &self,
        context: &ListingContext<'_>,
        caller: Principal<'_>,
        document: Vec<u8>,
    ) -> Result<Vec<u8>, ListingError> {
        if asks_for_opendap_form(self, &context.request) {
            return Ok(page_with_public_links(context, &document));
        }
        let listing = XmlListing::read(document)?;
        let path = context.request.path();
        let paths = OneEndpoint(path);
        if listing.root() != Root::Catalog || !context.is_filtered() {
            return Capabilities::new(context, caller).rewrite(listing, &paths);
        }
        let service_url = &context.destination.service().url;
        let catalog = Catalog::new(self, path, service_url, Some(context.public_url));
        let service = context.destination.root();
        listing.filtered(context, &paths, |entry| {
            may_browse(caller, self, service, &catalog, entry)
        })
    }
}

/// People copy a dataset's address from this form. Every reading must agree, since a form is not
/// filtered as a catalog is.
fn asks_for_opendap_form(layout: &Layout, request: &Request<'_>) -> bool {
    if !request.path().ends_with(".html") {
        return false;
    }
    let mut is_form = true;
    let outcome = request.for_each_servlet_reading(|names| {
        let word = layout.split(names).map_or("", |path| path.service_word());
        is_form &= word == "dodsC" && names.last().is_some_and(|name| name.ends_with(".html"));
        Ok(())
    });
    outcome.is_ok() && is_form
}

fn asks_for_catalog(request: &Request<'_>) -> bool {
    let mut is_catalog = false;
    let outcome = request.for_each_servlet_reading(|names| {
        is_catalog |= names.last() == Some(&"catalog.xml");
        Ok(())
    });
    outcome.is_ok() && is_catalog
}

fn may_browse(
    caller: Principal<'_>,
    layout: &Layout,
    service: Resource<'_>,
    catalog: &Catalog<'_>,
    entry: &Entry,
) -> bool {
    let tree = Tree {
        layout,
        service,
        permission: Permission::BROWSE,
    };
    let mut questions = Questions::default();
    for listed in catalog.listed(entry) {
        let names: Vec<_> = listed.names.iter().map(String::as_str).collect();
        tree.ask_about_listed(&names, listed.resource_type, &mut questions);
    }
    questions
        .distinct()
        .all(|question| caller.decide(question).is_allowed())
}
