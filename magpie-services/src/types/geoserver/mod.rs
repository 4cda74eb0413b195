//! `geoserver`, and its one-protocol flavours `geoserverwfs`, `geoserverwms` and `geoserverwps`.

mod discovery;
mod dispatch;
mod inputs;
mod listing;
mod path;
mod scope;
mod words;

use std::sync::Arc;

use magpie_core::ResourceType::{self, Layer, Process, Route, Service, Workspace};
use magpie_core::{Permission, Resource};
use serde_json::Value;

use self::dispatch::Dispatcher;
use self::listing::GeoServerListings;
use super::api;
use crate::discovery::{Discovery, Survey, SurveyError};
use crate::listing::ListingFilter;
use crate::ows::{PROCESS, Protocol, WFS, WMS, WPS, join};
use crate::{Configuration, ConfigurationError, Questions, Refusal, Request, ServiceInterface};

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
        let dispatcher = Dispatcher::new(Some(protocol), vec![protocol], false);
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
        let mut protocols = Protocol::ALL.to_vec();
        protocols.retain(|protocol| is_on(given, protocol.as_str()));
        let dispatcher = Dispatcher::new(None, protocols, is_on(given, "api"));
        Self { dispatcher, shown }
    }
}

fn is_on(configuration: &Configuration, switch: &str) -> bool {
    match configuration.get(switch) {
        Some(Value::Bool(is_on)) => *is_on,
        // A variable in a site file gives text.
        Some(Value::String(word)) => !word.eq_ignore_ascii_case("false"),
        _ => true,
    }
}

impl ServiceInterface for GeoServer {
    fn service_type(&self) -> &str {
        match self.dispatcher.only {
            None => "geoserver",
            Some(Protocol::Wfs) => "geoserverwfs",
            Some(Protocol::Wms) => "geoserverwms",
            Some(Protocol::Wps) => "geoserverwps",
        }
    }

    fn permissions(&self) -> &[Permission] {
        self.dispatcher
            .only
            .map_or(&ON_SERVICE, Protocol::operations)
    }

    fn permissions_in_use(&self) -> &[Permission] {
        &self.dispatcher.in_use
    }

    fn resource_types_permissions(&self) -> &[(ResourceType, &[Permission])] {
        match self.dispatcher.only {
            None => &[
                (Layer, &ON_LAYERS),
                (Process, &PROCESS),
                (Route, api::PERMISSIONS),
                (Workspace, &ON_WORKSPACES),
            ],
            Some(Protocol::Wfs) => &[(Layer, &WFS), (Workspace, &WFS)],
            Some(Protocol::Wms) => &[(Layer, &WMS), (Workspace, &WMS)],
            Some(Protocol::Wps) => &[(Process, &PROCESS), (Workspace, &WPS)],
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

    fn configuration(&self) -> Option<&Configuration> {
        self.dispatcher.only.is_none().then_some(&self.shown)
    }

    fn configure(
        &self,
        configuration: &Configuration,
    ) -> Result<Arc<dyn ServiceInterface>, ConfigurationError> {
        Ok(Arc::new(Self::with_switches(configuration)))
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
}

impl Discovery for GeoServer {
    fn sync_type(&self) -> &str {
        self.service_type()
    }

    fn discover(&self, survey: &mut Survey<'_>) -> Result<(), SurveyError> {
        discovery::discover(survey, &self.dispatcher.protocols)
    }
}
