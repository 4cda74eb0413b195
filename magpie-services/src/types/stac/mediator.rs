//! Which replies are made afresh for their caller.

use magpie_core::Principal;

use super::endpoint::Endpoint;
use super::{Stac, search};
use crate::json_api::{List, Listing, compose_description, shows_entry};
use crate::listing::ListingContext;
use crate::mediation::{Course, Errand, MediationError, Mediator, Pending, Reply};

impl Mediator for Stac {
    fn course(&self, context: &ListingContext<'_>, caller: Principal<'_>) -> Course {
        let Some(names) = self.root.only_reading(&context.request) else {
            return Course::AsSent;
        };
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        let may_hide = match Endpoint::of(&context.request, &names) {
            Endpoint::Description(_) | Endpoint::Collections => context.is_filtered(),
            Endpoint::Items { .. } | Endpoint::Search => true,
            _ => false,
        };
        if may_hide
            && !self
                .root
                .tree(context.destination.root())
                .shows_all_collections(caller)
        {
            return Course::Compose;
        }
        Course::AsSent
    }

    fn compose<'a>(&'a self, errand: Errand<'a>) -> Pending<'a, Reply> {
        Box::pin(async move {
            let request = errand.context.request;
            let names = self.root.only_reading(&request).unwrap_or_default();
            let names: Vec<&str> = names.iter().map(String::as_str).collect();
            let path = self.root.path_of(&names);
            match Endpoint::of(&request, &names) {
                Endpoint::Description(description) => {
                    compose_description(errand, &self.root, description).await
                }
                Endpoint::Collections => {
                    let collections = self
                        .root
                        .tree(errand.context.destination.root())
                        .collections;
                    let listing = Listing::new(errand, List::Collections, path)?;
                    listing
                        .compose(|entry| shows_entry(errand.caller, &collections, &entry.id))
                        .await
                }
                Endpoint::Items { collection } => {
                    search::compose(errand, &self.root, path, Some(collection)).await
                }
                Endpoint::Search => search::compose(errand, &self.root, path, None).await,
                _ => Err(MediationError::request("it is for no listing")),
            }
        })
    }
}
