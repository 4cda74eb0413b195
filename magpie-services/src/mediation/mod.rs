//! What a proxy does for a type whose requests cannot simply be passed on.
//!
//! A search must be narrowed and paged afresh, a key must be spelled as it was judged, and a job must be given to
//! whoever started it. The type's [`Mediator`] says how, and the proxy does the I/O. A proxy that follows it marks
//! its requests as [mediated](crate::Request::mediated).
//!
//! ```
//! use magpie_services::listing::ListingContext;
//! use magpie_services::mediation::Course;
//! use magpie_services::{Request, ServiceTypes, Site, SiteFile};
//!
//! let file = SiteFile::parse("site.yml", b"
//! providers: {stac: {url: 'http://backend', type: stac}}
//! permissions: [{service: stac, permission: read-match, group: anonymous}]
//! ")?;
//! let (site, _warnings) = Site::from_file(&file, ServiceTypes::built_in())?;
//! let caller = site.policy().anonymous();
//!
//! // Unfiltered, the search would show what this caller may not see.
//! let search = Request::new("GET", "/stac/search");
//! assert!(!site.authorize(caller, &search).is_allowed());
//! assert!(site.authorize(caller, &search.mediated()).is_allowed());
//!
//! let destination = site.destination(&search).ok_or("no such service")?;
//! let mediator = destination.interface().mediator().ok_or("it has no mediator")?;
//! let context = ListingContext::new(destination, search.mediated(), "https://example.org/stac");
//! assert!(matches!(mediator.course(&context, caller), Course::Compose));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod consequence;
mod errand;

use magpie_core::Principal;

pub use self::consequence::Consequence;
pub use self::errand::{BackendRequest, Errand, MediationError, Pending, Proxy, Reply};
use crate::Request;
use crate::listing::ListingContext;

/// A type's part in serving its requests. The [module](self) has an example.
pub trait Mediator: Sync {
    /// How to serve a request that was allowed.
    fn course(&self, context: &ListingContext<'_>, caller: Principal<'_>) -> Course;

    /// The answer to a request whose course is [`Course::Compose`]. Its links are still the backend's.
    fn compose<'a>(&'a self, errand: Errand<'a>) -> Pending<'a, Reply>;

    /// What to say in place of a denial, where clients would take that wrongly.
    fn answer_denied(
        &self,
        _context: &ListingContext<'_>,
        _caller: Principal<'_>,
    ) -> Option<Reply> {
        None
    }

    /// Whether a successful reply to this request may have a [`Consequence`].
    fn watches(&self, _request: &Request<'_>) -> bool {
        false
    }

    /// What the policy must note before the caller gets this reply. Only one of status 201 comes with its body.
    fn consequence(&self, _request: &Request<'_>, _reply: &Reply) -> Option<Consequence> {
        None
    }
}

/// How a request is served.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Course {
    /// It is passed on as it came.
    AsSent,
    /// It is passed on in a spelling that has one reading.
    Respelled {
        /// The path and query under the service.
        target: String,
        /// Headers, in lower case, that replace the caller's.
        headers: Vec<(&'static str, String)>,
    },
    /// [`Mediator::compose`] makes the answer.
    Compose,
}
