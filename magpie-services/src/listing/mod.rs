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
mod aliases;
mod capabilities;
mod collections;
mod context;
mod document;
mod entry;
mod error;
mod filter;
mod in_place;
mod link_rewriter;
mod links;
mod service_urls;
mod stored_queries;
mod walk;

pub(crate) use self::address::{Address, resolve, under};
pub use self::context::ListingContext;
pub(crate) use self::document::XmlListing;
pub use self::document::{is_known_document, is_surely_data};
pub(crate) use self::entry::{Entry, EntryKind, Root};
pub use self::error::ListingError;
pub use self::filter::{Expect, ListingFilter, OgcListings};
pub(crate) use self::filter::{OnlyLinks, expect_xml, rewrite_ogc};
pub use self::link_rewriter::LinkRewriter;
pub(crate) use self::links::{
    BackendRoot, EndpointPaths, Links, OneEndpoint, page_with_public_links, with_link_query,
};
