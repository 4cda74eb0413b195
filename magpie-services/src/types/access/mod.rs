//! `access`: one door, open or shut.

use std::sync::Arc;

use magpie_core::{Extent, Permission, Resource};

use crate::{Questions, Refusal, Request, ServiceInterface};

pub(super) fn interfaces() -> Vec<Arc<dyn ServiceInterface>> {
    vec![Arc::new(Access)]
}

struct Access;

impl ServiceInterface for Access {
    fn service_type(&self) -> &str {
        "access"
    }

    fn permissions(&self) -> &[Permission] {
        &[Permission::ACCESS]
    }

    fn resource_requested(
        &self,
        request: &Request,
        service: Resource,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        asked.ask(Permission::ACCESS, service, Extent::Exact);
        // The path names nothing, but `..` in it could lead to another service on the same backend.
        request.check_path()
    }

    fn carries_websockets(&self) -> bool {
        true
    }

    fn forwards_session(&self) -> bool {
        true
    }
}
