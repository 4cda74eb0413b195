//! The Magpie server with one more service type, `tiles`. Its backends serve `/LAYER/Z/X/Y.png`, list their
//! layers at `/layers.txt`, and draw them by WMS at `/wms`. One permission, `read`, opens all three.
//!
//! The type reads requests, filters listings and discovers layers, as the built-in ones do.

use std::process::ExitCode;

use magpie_core::{Extent, Permission, Principal, Resource, ResourceType};
use magpie_services::discovery::{Discovery, Survey, SurveyError};
use magpie_services::listing::{ListingContext, ListingError, ListingFilter, OgcListings};
use magpie_services::ows::{Protocol, Reader};
use magpie_services::{Questions, Refusal, Request, ServiceInterface};

const LIST: &str = "layers.txt";
const PERMISSIONS: &[Permission] = &[Permission::GET_CAPABILITIES, Permission::READ];

struct Tiles;

impl ServiceInterface for Tiles {
    fn service_type(&self) -> &str {
        "tiles"
    }

    fn permissions(&self) -> &[Permission] {
        PERMISSIONS
    }

    fn resource_types_permissions(&self) -> &[(ResourceType, &[Permission])] {
        &[(ResourceType::Layer, &[Permission::READ])]
    }

    fn child_structure_allowed(&self) -> &[(ResourceType, &[ResourceType])] {
        &[(ResourceType::Service, &[ResourceType::Layer])]
    }

    fn resource_requested(
        &self,
        request: &Request,
        service: Resource,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        if !request.is_read() {
            return Err(Refusal::Operation(request.method().to_owned()));
        }
        // Backends differ in how they split and decode a path, so every reading must be allowed.
        request.for_each_reading(|names| {
            match names {
                ["wms"] => ask_about_map(request, service, asked)?,
                [LIST] => {
                    asked.ask(Permission::GET_CAPABILITIES, service, Extent::Exact);
                    asked.expect_listing();
                }
                [layer, _zoom, _column, _row] => asked.walk(Permission::READ, service, &[layer]),
                _ => return Err(Refusal::Path("is not that of a tile")),
            }
            Ok(())
        })
    }

    fn needs_body(&self, _: &Request) -> bool {
        true
    }

    fn listing_filter(&self) -> &dyn ListingFilter {
        self
    }

    fn discoveries(&self) -> Vec<&dyn Discovery> {
        vec![self]
    }
}

fn ask_about_map(
    request: &Request,
    service: Resource,
    asked: &mut Questions,
) -> Result<(), Refusal> {
    let reader = Reader::new(service, &[Protocol::Wms], PERMISSIONS).needing(Permission::READ);
    reader.read(request, asked, |operation, asked| {
        for layer in operation.names() {
            asked.walk(operation.permission(), service, &[layer]);
        }
    })
}

impl ListingFilter for Tiles {
    fn rewrite(
        &self,
        context: &ListingContext<'_>,
        caller: Principal<'_>,
        document: Vec<u8>,
    ) -> Result<Vec<u8>, ListingError> {
        if !context.request.path().ends_with(LIST) {
            return OgcListings.rewrite(context, caller, document);
        }
        let list = String::from_utf8(document).map_err(|_| ListingError::new("it is not text"))?;
        let mut shown = String::new();
        for layer in list.lines() {
            if context.allows(caller, &format!("/{layer}/0/0/0.png")) {
                shown.extend([layer, "\n"]);
            }
        }
        Ok(shown.into_bytes())
    }
}

impl Discovery for Tiles {
    fn sync_type(&self) -> &str {
        self.service_type()
    }

    fn discover(&self, survey: &mut Survey<'_>) -> Result<(), SurveyError> {
        for layer in survey.capabilities("/wms", Protocol::Wms)?.names() {
            survey.add(&[layer], ResourceType::Layer, ResourceType::Layer)?;
        }
        survey.mark_complete(&[], &[ResourceType::Layer]);
        Ok(())
    }
}

fn main() -> ExitCode {
    magpie_api::Server::new().service_type(Tiles).main()
}
