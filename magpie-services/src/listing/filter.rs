//! What a service type says of its backend's replies.

use magpie_core::{Permission, Principal};

use super::capabilities::Capabilities;
use super::collections;
use super::context::ListingContext;
use super::document::XmlListing;
use super::error::ListingError;
use super::links::{EndpointPaths, Links, OneEndpoint};
use crate::{Reading, Request};

/// How the listings of one service type are filtered, and its links led through the gateway.
///
/// The defaults are for the capabilities of the OGC's protocols and the collections of its APIs. A type gives its own by
/// [`ServiceInterface::listing_filter`](crate::ServiceInterface::listing_filter).
///
/// ```
/// use magpie_core::Principal;
/// use magpie_services::listing::{ListingContext, ListingError, ListingFilter};
///
/// /// For a backend that gives the names of its layers one to a line.
/// struct LayerList;
///
/// impl ListingFilter for LayerList {
///     fn rewrite(
///         &self,
///         context: &ListingContext<'_>,
///         caller: Principal<'_>,
///         document: Vec<u8>,
///     ) -> Result<Vec<u8>, ListingError> {
///         let text = str::from_utf8(&document).map_err(|_| ListingError::new("it is not text"))?;
///         let mut shown = Vec::new();
///         for layer in text.lines() {
///             if context.allows(caller, &format!("/{layer}/0/0/0.png")) {
///                 shown.push(layer);
///             }
///         }
///         Ok(shown.join("\n").into_bytes())
///     }
/// }
/// ```
pub trait ListingFilter {
    /// Whether the reply to this request may need [`ListingFilter::rewrite`]. If not, it is streamed.
    fn expects(&self, reading: &Reading<'_>) -> Option<Expect> {
        let is_filtered = reading.destination()?.service().gateway.filter_listings;
        expect_xml(reading, is_filtered && reading.asks_for_listing())
    }

    /// The path under the service of a second document that helps to filter the reply to this request.
    fn companion(&self, _request: &Request<'_>) -> Option<String> {
        None
    }

    /// The document as the caller may see it. After an error, nothing of it is passed on.
    fn rewrite(
        &self,
        context: &ListingContext<'_>,
        caller: Principal<'_>,
        document: Vec<u8>,
    ) -> Result<Vec<u8>, ListingError> {
        rewrite_ogc(
            context,
            caller,
            document,
            &OneEndpoint(context.request.path()),
        )
    }

    /// Whether the service's URL is replaced wherever it stands in a reply, and not only in the place of a link.
    /// The URLs of the site's other services are then replaced too, in links.
    fn has_links_anywhere(&self) -> bool {
        false
    }

    /// A `Location` header, or a link in data, as the caller should get it, if that differs.
    fn rewrite_location(&self, context: &ListingContext<'_>, location: &str) -> Option<String> {
        let paths = OneEndpoint(context.request.path());
        Links::new(context, &paths, &[]).location(location)
    }
}

/// Filters a listing of the OGC's, from a backend whose endpoints are laid out so.
pub(crate) fn rewrite_ogc(
    context: &ListingContext<'_>,
    caller: Principal<'_>,
    mut document: Vec<u8>,
    paths: &dyn EndpointPaths,
) -> Result<Vec<u8>, ListingError> {
    if let Some(root) = collections::api_root(context.request.path()) {
        return collections::rewrite(context, caller, root, &document);
    }
    match XmlListing::take(&mut document) {
        Ok(listing) => Capabilities::new(context, caller).rewrite(listing, paths),
        Err(_) if !context.is_filtered() => Ok(context.with_public_links(&document)),
        Err(error) => Err(error),
    }
}

/// The filter with every default, for a type's own filter to fall back on.
#[derive(Clone, Copy, Debug)]
pub struct OgcListings;

impl ListingFilter for OgcListings {}

/// The filter of a type whose listings are composed by its mediator.
pub(crate) struct OnlyLinks;

impl ListingFilter for OnlyLinks {
    fn expects(&self, _: &Reading<'_>) -> Option<Expect> {
        None
    }

    fn rewrite(
        &self,
        _: &ListingContext<'_>,
        _: Principal<'_>,
        _: Vec<u8>,
    ) -> Result<Vec<u8>, ListingError> {
        Err(ListingError::new(
            "only the mediator of its type can filter it",
        ))
    }

    fn has_links_anywhere(&self) -> bool {
        true
    }
}

/// How sure it is that a reply is a document for [`Site::rewrite`](crate::Site::rewrite).
///
/// ```
/// # use magpie_services::*;
/// # let file = SiteFile::parse("site.yml", b"providers: {wps: {url: 'http://backend', type: wps}}
/// # permissions: [{service: wps, permission: getcapabilities, group: anonymous}]")?;
/// # let (site, _) = Site::from_file(&file, ServiceTypes::built_in())?;
/// let request = Request::new("GET", "/wps?service=WPS&request=GetCapabilities");
/// let verdict = site.authorize(site.policy().anonymous(), &request);
/// assert_eq!(site.expects(&request, &verdict), Some(listing::Expect::Listing));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Expect {
    /// A successful reply is a listing to filter. If it cannot be read, fail the request.
    Listing,
    /// An XML reply may be one; [`is_known_document`](super::is_known_document) tells from its start.
    Maybe,
}

/// What to expect of a backend whose listings are XML. Other replies may hold links too: the status
/// of a process, or its description.
pub(crate) fn expect_xml(reading: &Reading<'_>, must_be_filtered: bool) -> Option<Expect> {
    const WITH_LINKS: [Permission; 4] = [
        Permission::GET_CAPABILITIES,
        Permission::BROWSE,
        Permission::EXECUTE,
        Permission::DESCRIBE_PROCESS,
    ];
    if must_be_filtered {
        return Some(Expect::Listing);
    }
    let may_have_links = reading.needs_any(|needed| WITH_LINKS.contains(&needed));
    // An operation that we do not know may be another name for one of those.
    (may_have_links || reading.needs_unrestricted()).then_some(Expect::Maybe)
}
