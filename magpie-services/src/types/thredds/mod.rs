//! `thredds`: directories and files, under prefixes that mean metadata or data.

mod catalog;
mod configuration;
mod discovery;
mod listing;
mod ogc;
mod page;
mod path;

use std::sync::Arc;

use magpie_core::ResourceType::{self, Directory, File};
use magpie_core::{Permission, Resource};

use self::configuration::Layout;
use crate::data_roots::FILE_TREE;
use crate::discovery::{Discovery, Survey, SurveyError};
use crate::listing::ListingFilter;
use crate::ows::Protocol;
use crate::{
    Configuration, ConfigurationError, Questions, Reading, Refusal, RefusalForm, Request,
    ServiceInterface,
};

const PERMISSIONS: &[Permission] = &[Permission::BROWSE, Permission::READ, Permission::WRITE];

pub(super) fn interfaces() -> Vec<Arc<dyn ServiceInterface>> {
    // The default patterns are constants, so this does not fail.
    Vec::from_iter(configured(&Configuration::new()).ok())
}

fn configured(
    configuration: &Configuration,
) -> Result<Arc<dyn ServiceInterface>, ConfigurationError> {
    let layout = Layout::new(configuration)?;
    Ok(Arc::new(Thredds { layout }))
}

struct Thredds {
    layout: Layout,
}

impl ServiceInterface for Thredds {
    fn service_type(&self) -> &str {
        "thredds"
    }

    fn permissions(&self) -> &[Permission] {
        PERMISSIONS
    }

    fn permissions_in_use(&self) -> &[Permission] {
        ogc::IN_USE
    }

    fn resource_types_permissions(&self) -> &[(ResourceType, &[Permission])] {
        &[(Directory, PERMISSIONS), (File, PERMISSIONS)]
    }

    fn child_structure_allowed(&self) -> &[(ResourceType, &[ResourceType])] {
        FILE_TREE
    }

    fn entry_point(&self, resource: Resource<'_>) -> String {
        let backend = resource.root().service().map_or("", |service| &service.url);
        let prefix = self.layout.prefix_missing_from(backend);
        let path = crate::interface::path_under_service(resource);
        match resource.resource_type() {
            File => format!("{prefix}/dodsC{path}"),
            _ => format!("{prefix}/catalog{path}/catalog.html"),
        }
    }

    fn configuration(&self) -> Option<&Configuration> {
        Some(&self.layout.shown)
    }

    fn configure(
        &self,
        configuration: &Configuration,
    ) -> Result<Arc<dyn ServiceInterface>, ConfigurationError> {
        configured(configuration)
    }

    fn resource_requested(
        &self,
        request: &Request,
        service: Resource,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        request.for_each_servlet_reading(|names| {
            path::ask_about(&self.layout, request, names, service, asked)
        })
    }

    fn returns_content_of_users(&self, reading: &Reading<'_>) -> bool {
        reading.needs(Permission::READ) && !path::is_viewer(&self.layout, reading.request())
    }

    fn listing_filter(&self) -> &dyn ListingFilter {
        &self.layout
    }

    fn refusal_form(&self, request: &Request<'_>) -> RefusalForm {
        let names: Vec<_> = request
            .path()
            .split('/')
            .filter(|it| !it.is_empty())
            .collect();
        match self.layout.split(&names).map(|path| path.service_word()) {
            Some("dodsC") => RefusalForm::Dap,
            word => RefusalForm::of_query(request, word.and_then(Protocol::named)),
        }
    }

    fn discoveries(&self) -> Vec<&dyn Discovery> {
        vec![self]
    }
}

impl Discovery for Thredds {
    fn sync_type(&self) -> &str {
        self.service_type()
    }

    fn discover(&self, survey: &mut Survey<'_>) -> Result<(), SurveyError> {
        discovery::discover(survey, &self.layout)
    }
}
