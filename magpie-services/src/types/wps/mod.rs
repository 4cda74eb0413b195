//! `wps`: processes, as PyWPS serves them.

use std::sync::Arc;

use magpie_core::ResourceType::{self, Process, Service};
use magpie_core::{Extent, Permission, Resource};

use crate::discovery::capabilities::discover_flat;
use crate::discovery::{Discovery, Survey, SurveyError};
use crate::ows::{self, Bodies, Protocol};
use crate::{Questions, Refusal, Request, ServiceInterface};

pub(super) fn interfaces() -> Vec<Arc<dyn ServiceInterface>> {
    vec![Arc::new(Wps)]
}

struct Wps;

impl ServiceInterface for Wps {
    fn service_type(&self) -> &str {
        "wps"
    }

    fn permissions(&self) -> &[Permission] {
        &ows::WPS
    }

    fn resource_types_permissions(&self) -> &[(ResourceType, &[Permission])] {
        &[(Process, &ows::PROCESS)]
    }

    fn child_structure_allowed(&self) -> &[(ResourceType, &[ResourceType])] {
        &[(Service, &[Process])]
    }

    fn needs_body(&self, _: &Request) -> bool {
        true
    }

    fn resource_requested(
        &self,
        request: &Request,
        service: Resource,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        let mut path_may_name_a_process = false;
        request.for_each_reading(|names| {
            path_may_name_a_process |= !matches!(names, [] | ["wps"]);
            Ok(())
        })?;
        ows::for_each_message(request, Bodies::XmlAndJson, |message| {
            let mut names = message.names(Protocol::Wps)?;
            if message.is_json && path_may_name_a_process {
                // PyWPS then runs the process in the path, and takes the whole body for its inputs.
                asked.ask(Permission::EXECUTE, service, Extent::Whole);
                names.open();
            }
            for operation in message.permissions(Protocol::Wps, &ows::WPS)? {
                if ows::is_endpoint_operation(operation) {
                    asked.ask(operation, service, Extent::Exact);
                    continue;
                }
                for name in names.iter() {
                    asked.walk(operation, service, &[&name.text]);
                }
                if !names.is_pinned() {
                    asked.ask(operation, service, Extent::Whole);
                }
            }
            Ok(())
        })
    }

    fn forwards_session(&self) -> bool {
        true
    }

    fn discoveries(&self) -> Vec<&dyn Discovery> {
        vec![self]
    }
}

impl Discovery for Wps {
    fn sync_type(&self) -> &str {
        self.service_type()
    }

    fn discover(&self, survey: &mut Survey<'_>) -> Result<(), SurveyError> {
        discover_flat(survey, Protocol::Wps, Process)
    }
}
