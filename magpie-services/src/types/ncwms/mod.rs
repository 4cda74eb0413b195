//! `ncwms`: map layers that are variables in files.

mod files;
mod layers;

use std::sync::Arc;

use magpie_core::ResourceType::{self, Directory, File};
use magpie_core::{Extent, Permission, Resource};

use self::files::ask_about_file;
use self::layers::full_layer_names;
use crate::data_roots::{self, FILE_TREE};
use crate::discovery::capabilities::offerings_of;
use crate::discovery::{Discovery, Survey, SurveyError};
use crate::ows::{self, Bodies, Key, Parameters, Protocol, Purpose, Table, Vetting};
use crate::{Questions, Refusal, RefusalForm, Request, ServiceInterface};

const OPERATIONS: &[Permission] = &[
    Permission::GET_CAPABILITIES,
    Permission::GET_MAP,
    Permission::GET_FEATURE_INFO,
    Permission::GET_LEGEND_GRAPHIC,
    Permission::GET_METADATA,
];

pub(super) fn interfaces() -> Vec<Arc<dyn ServiceInterface>> {
    vec![Arc::new(NcWms)]
}

struct NcWms;

impl ServiceInterface for NcWms {
    fn service_type(&self) -> &str {
        "ncwms"
    }

    fn permissions(&self) -> &[Permission] {
        OPERATIONS
    }

    fn resource_types_permissions(&self) -> &[(ResourceType, &[Permission])] {
        &[(Directory, OPERATIONS), (File, OPERATIONS)]
    }

    fn child_structure_allowed(&self) -> &[(ResourceType, &[ResourceType])] {
        FILE_TREE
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
        let vetting = Vetting::new(service, OPERATIONS, data_roots::at_path).for_ncwms();
        request.for_each_servlet_reading(|names| {
            let in_path = match names {
                ["wms", dataset @ ..] => dataset.join("/"),
                [] => String::new(),
                _ if is_at_endpoint(service) => names.join("/"),
                // ncWMS has other servlets, of which one fetches any map that it is told to.
                _ => {
                    vetting.not_understood(Refusal::unknown_path(request.path()), asked);
                    String::new()
                }
            };
            ows::for_each_message(
                request,
                Bodies::FormOnly,
                &vetting,
                asked,
                |message, asked| {
                    let mut datasets: Vec<_> = message.parameters.values(Key::Dataset).collect();
                    if !in_path.is_empty() {
                        datasets.push(&in_path);
                    }
                    if datasets.iter().any(|dataset| dataset.contains(',')) {
                        // ncWMS puts the dataset in front of each layer, and only then splits the list.
                        return Err(Refusal::unreadable("its dataset has a comma"));
                    }
                    message.parameters.refuse_url()?;
                    let operations = vetting.operations(message, Protocol::Wms, asked)?;
                    for operation in &operations {
                        ask_about(*operation, message.parameters, &datasets, service, asked)?;
                    }
                    vetting.check_parts(message, Purpose::of(Table::Wms, &operations), asked);
                    Ok(())
                },
            )
        })
    }

    fn refusal_form(&self, request: &Request<'_>) -> RefusalForm {
        RefusalForm::of_query(request, Some(Protocol::Wms))
    }

    fn discoveries(&self) -> Vec<&dyn Discovery> {
        vec![self]
    }
}

impl Discovery for NcWms {
    fn sync_type(&self) -> &str {
        self.service_type()
    }

    fn discover(&self, survey: &mut Survey<'_>) -> Result<(), SurveyError> {
        // Files that ncWMS serves on demand are not listed, so nothing is marked as complete.
        for layer in offerings_of(survey, Protocol::Wms)?.names() {
            if let Some((file, _variable)) = layer.rsplit_once('/') {
                let names: Vec<&str> = file.split('/').collect();
                survey.add(&names, Directory, File)?;
            }
        }
        Ok(())
    }
}

/// Whether the service's URL is that of the WMS itself, so that any path under it is a dataset.
fn is_at_endpoint(service: Resource) -> bool {
    let url = service.service().map_or("", |service| &service.url);
    let without_query = url.split(['?', '#']).next().unwrap_or_default();
    let (_, address) = without_query
        .split_once("://")
        .unwrap_or(("", without_query));
    address.split('/').skip(1).any(|name| name == "wms")
}

fn ask_about(
    operation: Permission,
    parameters: &Parameters,
    datasets: &[&str],
    service: Resource,
    asked: &mut Questions,
) -> Result<(), Refusal> {
    let mut layers = Vec::new();
    if operation != Permission::GET_CAPABILITIES {
        layers = full_layer_names(parameters, datasets)?;
        if parameters.has(Key::Remote) || parameters.has(Key::StyleBody) {
            asked.ask(operation, service, Extent::Whole);
        }
    }
    for layer in &layers {
        match layer.rsplit_once('/') {
            Some((file, _variable)) => ask_about_file(operation, file, service, asked)?,
            None => asked.ask(operation, service, Extent::Whole),
        }
    }
    // The menu lists whole datasets, whichever layer is named.
    let asks_for_menu = operation == Permission::GET_METADATA
        && parameters
            .values(Key::Item)
            .any(|item| item.eq_ignore_ascii_case("menu"));
    if !layers.is_empty() && !asks_for_menu {
        return Ok(());
    }
    for dataset in datasets {
        ask_about_file(operation, dataset, service, asked)?;
    }
    if datasets.is_empty() {
        let extent = match operation {
            Permission::GET_CAPABILITIES => Extent::Exact,
            // A bare colour bar shows no data.
            Permission::GET_LEGEND_GRAPHIC => Extent::Below,
            _ => Extent::Whole,
        };
        asked.ask(operation, service, extent);
    }
    Ok(())
}
