//! `ogcapi`: a server of the OGC APIs, whose collections, processes and jobs are routes.

mod endpoint;
mod mediator;
mod needs;

use std::sync::Arc;

use magpie_core::{Permission, Resource, ResourceType};

use self::endpoint::Endpoint;
use crate::discovery::{Discovery, Survey, SurveyError};
use crate::json_api::{List, Root, discover_list};
use crate::listing::{ListingFilter, OnlyLinks};
use crate::mediation::Mediator;
use crate::{
    Configuration, ConfigurationError, Questions, Reading, Refusal, RefusalForm, Request,
    ServiceInterface, routes,
};

const PERMISSIONS: &[Permission] = &[
    Permission::READ,
    Permission::WRITE,
    Permission::EXECUTE,
    Permission::STATUS,
    Permission::DISMISS,
];

pub(super) fn interfaces() -> Vec<Arc<dyn ServiceInterface>> {
    vec![Arc::new(OgcApi::default())]
}

#[derive(Default)]
struct OgcApi {
    root: Root,
}

impl ServiceInterface for OgcApi {
    fn service_type(&self) -> &str {
        "ogcapi"
    }

    fn permissions(&self) -> &[Permission] {
        PERMISSIONS
    }

    fn resource_types_permissions(&self) -> &[(ResourceType, &[Permission])] {
        &[(ResourceType::Route, PERMISSIONS)]
    }

    fn child_structure_allowed(&self) -> &[(ResourceType, &[ResourceType])] {
        routes::STRUCTURE
    }

    fn configuration(&self) -> Option<&Configuration> {
        Some(&self.root.configuration)
    }

    fn configure(
        &self,
        configuration: &Configuration,
    ) -> Result<Arc<dyn ServiceInterface>, ConfigurationError> {
        Ok(Arc::new(Self {
            root: Root::configured(configuration)?,
        }))
    }

    fn needs_body(&self, request: &Request<'_>) -> bool {
        self.root.any_reading(request, |names| {
            Endpoint::of(request, names).has_body_to_read()
        })
    }

    fn resource_requested(
        &self,
        request: &Request<'_>,
        service: Resource<'_>,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        self.root
            .ask_about(request, service, asked, needs::ask_about)
    }

    fn forwards_session(&self) -> bool {
        true
    }

    fn returns_content_of_users(&self, reading: &Reading<'_>) -> bool {
        reading.needs(Permission::EXECUTE) || reading.needs(Permission::STATUS)
    }

    fn listing_filter(&self) -> &dyn ListingFilter {
        &OnlyLinks
    }

    fn mediator(&self) -> Option<&dyn Mediator> {
        Some(self)
    }

    fn is_told_its_public_address(&self) -> bool {
        false
    }

    fn discoveries(&self) -> Vec<&dyn Discovery> {
        vec![self]
    }

    fn refusal_form(&self, _: &Request<'_>) -> RefusalForm {
        RefusalForm::Json
    }

    fn is_always_listed(&self) -> bool {
        false
    }
}

impl Discovery for OgcApi {
    fn sync_type(&self) -> &str {
        self.service_type()
    }

    /// A server may have only one of the two lists.
    fn discover(&self, survey: &mut Survey<'_>) -> Result<(), SurveyError> {
        let is_absent = |error: &SurveyError| error.status() == Some(404);
        match [List::Collections, List::Processes]
            .map(|list| discover_list(survey, &self.root, list))
        {
            [Ok(()), Err(error)] | [Err(error), Ok(())] if is_absent(&error) => Ok(()),
            [collections, processes] => collections.and(processes),
        }
    }
}
