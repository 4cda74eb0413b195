//! `geoserver`, and its one-protocol flavours `geoserverwfs`, `geoserverwms` and `geoserverwps`.

mod discovery;
mod dispatch;
mod inputs;
mod inventory;
mod known;
mod listing;
mod path;
mod rest;
mod scope;
mod side;
mod tiles;
mod words;

use std::sync::Arc;

use magpie_core::ResourceType::{self, Layer, Process, Route, Service, Workspace};
use magpie_core::{Inventory, Permission, Resource};

use self::dispatch::Dispatcher;
use self::listing::GeoServerListings;
use self::path::{FRONT, OwsPath};
use super::api;
use crate::discovery::{Discovery, InventorySource, Survey, SurveyError};
use crate::listing::ListingFilter;
use crate::ows::{PROCESS, Protocol, WCS, WFS, WMS, WPS, join};
use crate::switches::as_switch;
use crate::{
    Configuration, ConfigurationError, Questions, Refusal, RefusalForm, Request, ServiceInterface,
};

const ON_LAYERS: [Permission; 16] = join(&WFS, &WMS);
const ON_WORKSPACES: [Permission; 18] = join(&ON_LAYERS, &WPS);
const ON_SERVICE: [Permission; 20] = join(
    &ON_WORKSPACES,
    &[
        Permission::GET_CAPABILITIES,
        Permission::READ,
        Permission::WRITE,
    ],
);
const ON_COVERAGES: [Permission; 18] = join(&ON_LAYERS, &WCS);
const ON_WORKSPACES_WITH_WCS: [Permission; 20] = join(&ON_WORKSPACES, &WCS);
const ON_SERVICE_WITH_WCS: [Permission; 22] = join(&ON_SERVICE, &WCS);

pub(super) fn interfaces() -> Vec<Arc<dyn ServiceInterface>> {
    vec![
        Arc::new(GeoServer::with_switches(&Configuration::new())),
        Arc::new(GeoServer::flavour(Protocol::Wfs)),
        Arc::new(GeoServer::flavour(Protocol::Wms)),
        Arc::new(GeoServer::flavour(Protocol::Wps)),
    ]
}

struct GeoServer {
    dispatcher: Dispatcher,
    /// The configuration as it was given, with the defaults filled in.
    shown: Configuration,
}

impl GeoServer {
    fn flavour(protocol: Protocol) -> Self {
        let dispatcher = Dispatcher::new(Some(protocol), vec![protocol], false, false);
        Self {
            dispatcher,
            shown: Configuration::new(),
        }
    }

    fn with_switches(given: &Configuration) -> Self {
        let mut shown = given.clone();
        for switch in ["api", "wfs", "wms", "wps"] {
            shown.insert(switch.to_owned(), is_on(given, switch).into());
        }
        let mut protocols = FRONT.to_vec();
        protocols.retain(|protocol| is_on(given, protocol.as_str()));
        // It is off unless a site asks for it, so that an upgrade opens nothing.
        let has_wcs = given.get("wcs").and_then(as_switch) == Some(true);
        let dispatcher = Dispatcher::new(None, protocols, is_on(given, "api"), has_wcs);
        Self { dispatcher, shown }
    }

    /// The protocols that are switched on, and whose capabilities list layers.
    fn protocols_with_layers(&self) -> Vec<Protocol> {
        let mut protocols = vec![Protocol::Wms, Protocol::Wfs];
        protocols.retain(|protocol| self.dispatcher.protocols.contains(protocol));
        protocols
    }
}

fn is_on(configuration: &Configuration, switch: &str) -> bool {
    configuration.get(switch).and_then(as_switch) != Some(false)
}

impl ServiceInterface for GeoServer {
    fn service_type(&self) -> &str {
        match self.dispatcher.only {
            None => "geoserver",
            Some(Protocol::Wfs) => "geoserverwfs",
            Some(Protocol::Wms) => "geoserverwms",
            Some(_) => "geoserverwps",
        }
    }

    fn permissions(&self) -> &[Permission] {
        match self.dispatcher.only {
            Some(protocol) => protocol.permissions(),
            None if self.dispatcher.has_wcs => &ON_SERVICE_WITH_WCS,
            None => &ON_SERVICE,
        }
    }

    fn permissions_in_use(&self) -> &[Permission] {
        &self.dispatcher.in_use
    }

    fn resource_types_permissions(&self) -> &[(ResourceType, &[Permission])] {
        match self.dispatcher.only {
            None if self.dispatcher.has_wcs => &[
                (Layer, &ON_COVERAGES),
                (Process, &PROCESS),
                (Route, api::PERMISSIONS),
                (Workspace, &ON_WORKSPACES_WITH_WCS),
            ],
            None => &[
                (Layer, &ON_LAYERS),
                (Process, &PROCESS),
                (Route, api::PERMISSIONS),
                (Workspace, &ON_WORKSPACES),
            ],
            Some(Protocol::Wfs) => &[(Layer, &WFS), (Workspace, &WFS)],
            Some(Protocol::Wms) => &[(Layer, &WMS), (Workspace, &WMS)],
            Some(_) => &[(Process, &PROCESS), (Workspace, &WPS)],
        }
    }

    fn child_structure_allowed(&self) -> &[(ResourceType, &[ResourceType])] {
        match self.dispatcher.only {
            None => &[
                (Service, &[Route, Workspace]),
                (Route, &[Route, Workspace]),
                (Workspace, &[Layer, Process]),
            ],
            Some(Protocol::Wps) => &[(Service, &[Workspace]), (Workspace, &[Process])],
            Some(_) => &[(Service, &[Workspace]), (Workspace, &[Layer])],
        }
    }

    fn entry_point(&self, resource: Resource<'_>) -> String {
        match (resource.resource_type(), resource.lineage().get(1)) {
            (ResourceType::Route, _) => crate::interface::path_under_service(resource),
            (_, Some(top)) if top.resource_type() == ResourceType::Workspace => {
                format!("{}/ows", crate::interface::path_under_service(*top))
            }
            _ => "/ows".to_owned(),
        }
    }

    fn configuration(&self) -> Option<&Configuration> {
        self.dispatcher.only.is_none().then_some(&self.shown)
    }

    fn configure(
        &self,
        configuration: &Configuration,
    ) -> Result<Arc<dyn ServiceInterface>, ConfigurationError> {
        Ok(Arc::new(Self::with_switches(configuration)))
    }

    fn fullest_configuration(&self) -> Option<Configuration> {
        let mut configuration = self.configuration()?.clone();
        configuration.insert("wcs".to_owned(), true.into());
        Some(configuration)
    }

    fn needs_body(&self, request: &Request) -> bool {
        dispatch::may_be_ows(request)
    }

    fn resource_requested(
        &self,
        request: &Request,
        service: Resource,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        self.dispatcher.ask_about(request, service, asked)
    }

    fn listing_filter(&self) -> &dyn ListingFilter {
        &GeoServerListings
    }

    fn discoveries(&self) -> Vec<&dyn Discovery> {
        vec![self]
    }

    fn inventory_source(&self) -> Option<&dyn InventorySource> {
        (!self.protocols_with_layers().is_empty()).then_some(self)
    }

    fn refusal_form(&self, request: &Request<'_>) -> RefusalForm {
        let names: Vec<_> = request
            .path()
            .split('/')
            .filter(|it| !it.is_empty())
            .collect();
        if OwsPath::around(&names, &["gwc", "service", "tms"]).is_some() {
            return RefusalForm::Tms;
        }
        match OwsPath::parse(&names) {
            None if OwsPath::around(&names, &["ogc"]).is_some() => RefusalForm::Json,
            path => RefusalForm::of_query(request, path.and_then(|path| path.protocol)),
        }
    }
}

impl InventorySource for GeoServer {
    fn take_inventory(&self, survey: &Survey<'_>) -> Result<Inventory, SurveyError> {
        inventory::take(survey, &self.protocols_with_layers())
    }
}

impl Discovery for GeoServer {
    fn sync_type(&self) -> &str {
        self.service_type()
    }

    fn discover(&self, survey: &mut Survey<'_>) -> Result<(), SurveyError> {
        let has_processes = self.dispatcher.protocols.contains(&Protocol::Wps);
        discovery::discover(survey, &self.protocols_with_layers(), has_processes)
    }
}
