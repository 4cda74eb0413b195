//! The Magpie server with one more service type, `tiles`, for backends that serve
//! `/LAYER/Z/X/Y.png`.

use std::process::ExitCode;

use magpie_core::{Permission, Resource, ResourceType};
use magpie_services::{Questions, Refusal, Request, ServiceInterface};

struct Tiles;

impl ServiceInterface for Tiles {
    fn service_type(&self) -> &str {
        "tiles"
    }

    fn permissions(&self) -> &[Permission] {
        &[Permission::READ]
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
            let [layer, _zoom, _column, _row] = names else {
                return Err(Refusal::Path("is not that of a tile"));
            };
            asked.walk(Permission::READ, service, &[layer]);
            Ok(())
        })
    }
}

fn main() -> ExitCode {
    magpie_api::Server::new().service_type(Tiles).main()
}
