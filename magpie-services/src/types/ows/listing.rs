//! The listings of a flat server.

use magpie_core::Principal;

use super::path::Place;
use crate::listing::{
    Address, BackendRoot, EndpointPaths, ListingContext, ListingError, ListingFilter, OneEndpoint,
    rewrite_ogc,
};

pub(super) struct FlatListings;

impl ListingFilter for FlatListings {
    fn rewrite(
        &self,
        context: &ListingContext<'_>,
        caller: Principal<'_>,
        document: Vec<u8>,
    ) -> Result<Vec<u8>, ListingError> {
        let path = context.request.path();
        let names: Vec<_> = path.split('/').filter(|name| !name.is_empty()).collect();
        match Place::of(&names, || None) {
            Place::Tiles(_) => rewrite_ogc(context, caller, document, &BesideTiles),
            _ => rewrite_ogc(context, caller, document, &OneEndpoint(path)),
        }
    }
}

/// MapProxy, whose listings of tiles give an endpoint that is directly under its root.
struct BesideTiles;

impl EndpointPaths for BesideTiles {
    fn root_of(&self, mut endpoint: Address) -> BackendRoot {
        let above = endpoint.path.trim_end_matches('/').rfind('/');
        endpoint.path.truncate(above.unwrap_or(0));
        BackendRoot {
            address: endpoint,
            public_path: String::new(),
        }
    }
}
