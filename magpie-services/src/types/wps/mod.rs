//! `wps`: processes, as PyWPS serves them.

use std::sync::Arc;

use magpie_core::ResourceType::{self, Process, Service};
use magpie_core::{Extent, Permission, Resource};

use crate::discovery::capabilities::discover_flat;
use crate::discovery::{Discovery, Survey, SurveyError};
use crate::ows::{self, Bodies, Protocol, Purpose, Table, Vetting};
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
        let vetting = Vetting::new(service, &ows::WPS, processes_like);
        let mut path_may_name_a_process = false;
        let mut is_endpoint = true;
        request.for_each_reading(|names| {
            path_may_name_a_process |= !matches!(names, [] | ["wps"]);
            is_endpoint &= matches!(names, [] | ["wps" | "ows"] | [_, "wps" | "ows"])
                && names.first() != Some(&"processes");
            Ok(())
        })?;
        ows::for_each_message(
            request,
            Bodies::XmlAndJson,
            &vetting,
            asked,
            |message, asked| {
                let mut names = message.names(Protocol::Wps)?;
                if message.is_json && path_may_name_a_process {
                    // PyWPS then runs the process in the path, and takes the whole body for its inputs.
                    asked.ask(Permission::EXECUTE, service, Extent::Whole);
                    names.open();
                } else if !is_endpoint {
                    vetting.not_understood(Refusal::unknown_path(request.path()), asked);
                }
                let operations = vetting.operations(message, Protocol::Wps, asked)?;
                for operation in operations.iter().copied() {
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
                vetting.check_parts(message, Purpose::of(Table::Wps, &operations), asked);
                Ok(())
            },
        )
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

fn processes_like<'a>(service: Resource<'a>, word: &str) -> Vec<Resource<'a>> {
    service.children_like(word).collect()
}
