//! `api`: routes by path, and `read` or `write` by method.

mod discovery;

use std::sync::Arc;

use magpie_core::ResourceType::{self, Route};
use magpie_core::{Permission, Resource};

use crate::discovery::Discovery;
pub(super) use crate::routes::permission_for;
use crate::{Questions, Refusal, Request, ServiceInterface, routes};

pub(super) const PERMISSIONS: &[Permission] = &[Permission::READ, Permission::WRITE];

pub(super) fn interfaces() -> Vec<Arc<dyn ServiceInterface>> {
    vec![Arc::new(Api)]
}

struct Api;

impl ServiceInterface for Api {
    fn service_type(&self) -> &str {
        "api"
    }

    fn permissions(&self) -> &[Permission] {
        PERMISSIONS
    }

    fn resource_types_permissions(&self) -> &[(ResourceType, &[Permission])] {
        &[(Route, PERMISSIONS)]
    }

    fn child_structure_allowed(&self) -> &[(ResourceType, &[ResourceType])] {
        routes::STRUCTURE
    }

    fn resource_requested(
        &self,
        request: &Request,
        service: Resource,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        request.for_each_reading(|names| {
            asked.walk(permission_for(request), service, names);
            Ok(())
        })
    }

    fn carries_websockets(&self) -> bool {
        true
    }

    fn forwards_session(&self) -> bool {
        true
    }

    fn discoveries(&self) -> Vec<&dyn Discovery> {
        vec![&discovery::Workspaces, &discovery::Projects]
    }
}
