//! What a listing is the answer to.

use magpie_core::Principal;

use super::error::ListingError;
use super::link_rewriter::LinkRewriter;
use crate::escape::percent_encode;
use crate::{Destination, Request};

/// What a reply is the answer to. [`ListingFilter`](super::ListingFilter) has an example.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct ListingContext<'a> {
    /// The service that gave it.
    pub destination: Destination<'a>,
    /// The request, which was allowed.
    pub request: Request<'a>,
    /// Where the caller reaches the service.
    pub public_url: &'a str,
    /// A parameter that every link to the service must carry, such as the caller's token.
    pub link_query: Option<&'a str>,
    /// The document that [`ListingFilter::companion`](super::ListingFilter::companion) named, if the
    /// proxy could fetch it.
    pub companion: Option<&'a [u8]>,
}

impl<'a> ListingContext<'a> {
    /// A query in `public_url` becomes the [`link_query`](Self::link_query).
    pub fn new(destination: Destination<'a>, request: Request<'a>, public_url: &'a str) -> Self {
        let (public_url, link_query) = match public_url.split_once('?') {
            Some((url, query)) => (url, Some(query)),
            None => (public_url, None),
        };
        Self {
            destination,
            request,
            public_url,
            link_query,
            companion: None,
        }
    }

    /// Whether the service hides what its caller may not use.
    pub fn is_filtered(&self) -> bool {
        self.destination.service().gateway.filter_listings
    }

    /// Whether the caller could `GET` a path and query under the service. A filter that asks this of
    /// each entry cannot disagree with the gate.
    pub fn allows(&self, caller: Principal<'_>, target: &str) -> bool {
        let target = self.at_gateway(target);
        let questions = self
            .destination
            .questions(&Request::new("GET", &target).mediated());
        questions.is_ok_and(|questions| questions.judge(caller).is_allowed())
    }

    /// The document as the caller may see it, by the filter of the service's type.
    ///
    /// It takes the bytes, so that a large document can be rewritten in the memory that it has.
    pub fn rewrite(
        &self,
        caller: Principal<'_>,
        document: Vec<u8>,
    ) -> Result<Vec<u8>, ListingError> {
        let filter = self.destination.interface().listing_filter();
        filter.rewrite(self, caller, document)
    }

    /// An address of the backend as the caller should get it, if that differs.
    pub fn rewrite_location(&self, location: &str) -> Option<String> {
        let filter = self.destination.interface().listing_filter();
        filter.rewrite_location(self, location)
    }

    /// A whole document of JSON, XML or HTML, with its links led through the gateway.
    pub fn with_public_links(&self, document: &[u8]) -> Vec<u8> {
        let mut rewriter = LinkRewriter::new(self);
        let mut rewritten = rewriter.rewrite(self, document).into_owned();
        rewritten.extend(rewriter.finish(self));
        rewritten
    }

    /// `/SERVICE`, then the target.
    pub(crate) fn at_gateway(&self, target: &str) -> String {
        format!(
            "/{}{target}",
            percent_encode(self.destination.root().name())
        )
    }
}

/// Leaves out the link query, which may be a secret.
impl std::fmt::Debug for ListingContext<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{:?} at {}", self.request, self.public_url)
    }
}
