//! What a listing is the answer to.

use crate::{Destination, Request};

/// What a reply is the answer to.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ListingContext<'a> {
    /// The service that gave it.
    pub destination: Destination<'a>,
    /// The request, which was allowed.
    pub request: Request<'a>,
    /// Where the caller reaches the service.
    pub public_url: &'a str,
}

impl<'a> ListingContext<'a> {
    pub(crate) fn new(
        destination: Destination<'a>,
        request: Request<'a>,
        public_url: &'a str,
    ) -> Self {
        Self {
            destination,
            request,
            public_url,
        }
    }

    /// Whether the service hides what its caller may not use.
    pub(crate) fn is_filtered(&self) -> bool {
        self.destination.service().gateway.filter_listings
    }
}
