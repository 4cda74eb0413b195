//! Capabilities and catalogs that show a caller only what they may use, with links that lead through the gateway.
//!
//! Entries are cut out of the text and links are replaced in it. Everything else survives byte for byte.
//!
//! ```
//! use magpie_services::{Request, ServiceTypes, Site, SiteFile};
//!
//! let file = SiteFile::parse("site.yml", b"
//! providers: {wps: {url: 'http://backend/wps', type: wps}}
//! permissions: [{service: wps, resource: hello, permission: execute, group: anonymous}]
//! ")?;
//! let (site, _) = Site::from_file(&file, ServiceTypes::built_in())?;
//! let document = b"<Capabilities><Get href='http://backend/wps'/>\
//!     <Process><Identifier>hello</Identifier></Process><Process><Identifier>secret</Identifier></Process></Capabilities>";
//!
//! let request = Request::new("GET", "/wps?service=WPS&request=GetCapabilities");
//! let shown = site.rewrite(site.policy().anonymous(), &request, "https://example.org/wps", document)?;
//! assert_eq!(shown, b"<Capabilities><Get href='https://example.org/wps'/>\
//!     <Process><Identifier>hello</Identifier></Process></Capabilities>");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod address;
mod capabilities;
mod catalog;
mod links;
pub(crate) mod listed;
mod outline;

use magpie_core::{Permission, Principal};

use self::capabilities::Capabilities;
use self::catalog::Catalog;
use self::links::Links;
use self::listed::Listed;
use self::outline::{Outline, Root};
use crate::xml::{Source, XmlError};
use crate::{Refusal, Request, Site, Verdict};

/// A document that cannot be filtered. It must not be passed on.
///
/// ```
/// # use magpie_services::*;
/// # let file = SiteFile::parse("site.yml", b"providers: {wps: {url: 'http://backend', type: wps}}
/// # permissions: [{service: wps, permission: getcapabilities, group: anonymous}]")?;
/// # let (site, _) = Site::from_file(&file, ServiceTypes::built_in())?;
/// let request = Request::new("GET", "/wps?service=WPS&request=GetCapabilities");
/// let cut_short = b"<Capabilities><Process>";
/// assert!(site.rewrite(site.policy().anonymous(), &request, "https://example.org/wps", cut_short).is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the document cannot be read: {0}")]
pub struct ListingError(String);

impl From<XmlError> for ListingError {
    fn from(error: XmlError) -> Self {
        Self(error.to_string())
    }
}

impl From<Refusal> for ListingError {
    fn from(refusal: Refusal) -> Self {
        Self(refusal.to_string())
    }
}

/// How sure it is that a reply is a document for [`Site::rewrite`].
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
    /// An XML reply may be one; [`is_known_document`] tells from its start.
    Maybe,
}

/// Whether the first few kilobytes of a reply are those of capabilities, a catalog or a WPS status document.
///
/// ```
/// use magpie_services::listing::is_known_document;
///
/// assert!(is_known_document(b"<?xml version='1.0'?><WMS_Capabilities><Serv"));
/// assert!(!is_known_document(b"<FeatureCollection>"));
/// ```
pub fn is_known_document(start: &[u8]) -> bool {
    let narrow: Vec<u8> = start.iter().copied().filter(|byte| *byte != 0).collect();
    let text = String::from_utf8_lossy(&narrow);
    let mut parser = crate::xml::Parser::new(text.trim_start_matches(['\u{feff}', '\u{fffd}']));
    loop {
        match parser.next() {
            Ok(Some(crate::xml::Piece::Start(root))) => {
                return Root::named(root.local_name()).is_some();
            }
            Ok(Some(_)) => {}
            Ok(None) | Err(_) => return false,
        }
    }
}

impl Site {
    /// Whether the reply to an allowed request may need [`Site::rewrite`]. If not, it can be streamed.
    pub fn expects(&self, request: &Request<'_>, verdict: &Verdict) -> Option<Expect> {
        let asks = |wanted: &[Permission]| {
            verdict
                .answers()
                .iter()
                .any(|it| wanted.contains(&it.question.permission))
        };
        if !asks(&[
            Permission::GET_CAPABILITIES,
            Permission::BROWSE,
            Permission::EXECUTE,
            Permission::DESCRIBE_PROCESS,
        ]) {
            return None;
        }
        let is_filtered = self.service_for(request)?.1.gateway.filter_listings
            || crate::types::virtual_service(self, request).is_some();
        let mut is_listing = asks(&[Permission::GET_CAPABILITIES]);
        _ = request.for_each_servlet_reading(|names| {
            is_listing |= asks(&[Permission::BROWSE]) && names.last() == Some(&"catalog.xml");
            Ok(())
        });
        Some(if is_listing && is_filtered {
            Expect::Listing
        } else {
            Expect::Maybe
        })
    }

    /// The document as the caller may see it. `public_url` is where the caller reaches this service.
    ///
    /// A layer or process stays if the caller could use it in some operation of its protocol. `getcapabilities` counts
    /// only where it is granted on the thing itself, since everyone who gets the document has it further up.
    pub fn rewrite(
        &self,
        caller: Principal<'_>,
        request: &Request<'_>,
        public_url: &str,
        document: &[u8],
    ) -> Result<Vec<u8>, ListingError> {
        let (_, service) = self
            .service_for(request)
            .ok_or_else(|| Refusal::UnknownService(request.service_name().into_owned()))?;
        let source = Source::decode(document)?;
        let outline = Outline::read(&source.text)?;
        let links = Links::new(self, request, &service.url, public_url, &outline.endpoints);
        let is_filtered = service.gateway.filter_listings;
        let cuts = match outline.root {
            Root::Catalog if is_filtered => {
                let catalog = Catalog::new(self, request, &links)?;
                outline.cuts(|entry| catalog.shows(caller, entry))
            }
            Root::Capabilities => {
                let capabilities = Capabilities::new(self, request, is_filtered);
                outline.cuts(|entry| capabilities.shows(caller, entry))
            }
            _ => Vec::new(),
        };
        let (mut text, mut from) = (String::with_capacity(source.text.len()), 0);
        for cut in cuts
            .into_iter()
            .chain(std::iter::once(source.text.len()..source.text.len()))
        {
            let kept = source.text.get(from..cut.start).unwrap_or_default();
            links.replace_into(
                &mut text,
                if cut.is_empty() {
                    kept
                } else {
                    kept.trim_ascii_end()
                },
                outline.root == Root::Catalog,
            );
            from = cut.end;
        }
        Ok(source.encode(text))
    }

    /// A backend's `Location` header as the caller should get it, if that differs.
    ///
    /// ```
    /// # use magpie_services::*;
    /// let file = SiteFile::parse("site.yml", b"
    /// providers: {stac: {url: 'http://backend:8000', type: api}}
    /// ")?;
    /// let (site, _warnings) = Site::from_file(&file, ServiceTypes::built_in())?;
    ///
    /// let request = Request::new("POST", "/stac/items");
    /// let location = site.rewrite_location(&request, "https://example.org/stac", "http://backend:8000/items/1");
    /// assert_eq!(location.as_deref(), Some("https://example.org/stac/items/1"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn rewrite_location(
        &self,
        request: &Request<'_>,
        public_url: &str,
        location: &str,
    ) -> Option<String> {
        Links::new(
            self,
            request,
            &self.service_for(request)?.1.url,
            public_url,
            &[],
        )
        .location(location)
    }
}
