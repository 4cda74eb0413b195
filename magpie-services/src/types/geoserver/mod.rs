//! `geoserver`, and its one-protocol flavours `geoserverwfs`, `geoserverwms` and `geoserverwps`.

mod path;
mod scope;
mod virtual_service;

use std::sync::Arc;

use magpie_core::ResourceType::{self, Layer, Process, Route, Service, Workspace};
use magpie_core::{Permission, Resource};
use serde_json::Value;

use self::path::{OwsPath, without_context};
use self::scope::Scope;
pub(crate) use self::virtual_service::{VirtualService, is_geoserver, virtual_service};
use super::api;
use crate::ows::{
    self, Bodies, GEOSERVER_WFS, GEOSERVER_WMS, Key, Message, PROCESS, Parameters, Protocol, WPS,
    join,
};
use crate::refusal::excerpt;
use crate::{Configuration, ConfigurationError, Questions, Refusal, Request, ServiceInterface};

const ON_LAYERS: [Permission; 16] = join(&GEOSERVER_WFS, &GEOSERVER_WMS);
const ON_WORKSPACES: [Permission; 18] = join(&ON_LAYERS, &WPS);
const ON_SERVICE: [Permission; 20] = join(
    &ON_WORKSPACES,
    &[
        Permission::GET_CAPABILITIES,
        Permission::READ,
        Permission::WRITE,
    ],
);

pub(super) struct GeoServer {
    /// The one protocol of a flavour.
    only: Option<Protocol>,
    protocols: Vec<Protocol>,
    has_api: bool,
    shown: Configuration,
}

impl GeoServer {
    pub(super) fn flavours() -> impl Iterator<Item = Arc<dyn ServiceInterface>> {
        let single = |it| Self {
            only: Some(it),
            protocols: vec![it],
            has_api: false,
            shown: Configuration::new(),
        };
        let all = Protocol::ALL
            .into_iter()
            .map(single)
            .chain([Self::with_switches(&Configuration::new())]);
        all.map(|flavour| Arc::new(flavour) as Arc<dyn ServiceInterface>)
    }

    fn with_switches(given: &Configuration) -> Self {
        // A variable in a site file gives text.
        let is_off = |value: &Value| {
            *value == false
                || value
                    .as_str()
                    .is_some_and(|word| word.eq_ignore_ascii_case("false"))
        };
        let is_on = |key: &str| !given.get(key).is_some_and(is_off);
        let mut shown = given.clone();
        shown.extend(["api", "wfs", "wms", "wps"].map(|key| (key.to_owned(), is_on(key).into())));
        let protocols = Protocol::ALL
            .into_iter()
            .filter(|protocol| is_on(protocol.as_str()))
            .collect();
        Self {
            only: None,
            protocols,
            has_api: is_on("api"),
            shown,
        }
    }

    fn endpoint<'a>(request: &Request, names: &[&'a str]) -> Result<Option<OwsPath<'a>>, Refusal> {
        if !without_context(names).is_empty() {
            return OwsPath::parse(names);
        }
        let is_ows = !request.body().is_empty()
            || Parameters::parse(request.query().as_bytes())
                .check()?
                .has(Key::Request);
        Ok(is_ows.then(OwsPath::default))
    }

    /// Returns whether the message may also be for a protocol that has no permissions here, such as WCS.
    fn ask_about(
        &self,
        message: &Message,
        path: OwsPath,
        service: Resource,
        asked: &mut Questions,
    ) -> Result<bool, Refusal> {
        let mut operations = message.operations();
        operations.extend(path.implied.map(|operation| operation.to_string()));
        if operations.is_empty() {
            return Err(Refusal::NoOperation);
        }
        let services = message.services();
        let named: Vec<_> = services
            .iter()
            .filter_map(|word| Protocol::named(word))
            .collect();
        let foreign = services.iter().find(|word| Protocol::named(word).is_none());
        if let Some(word) = foreign.filter(|_| path.protocol.is_some() || !self.has_api) {
            return Err(Refusal::Protocol(excerpt(word)));
        }
        for word in &operations {
            let unknown = || Refusal::Operation(excerpt(word));
            let operation = word.parse::<Permission>().ok();
            let offers = |protocol: &Protocol| {
                operation.is_some_and(|it| protocol.geoserver_operations().contains(&it))
            };
            let offering: Vec<_> = Protocol::ALL.into_iter().filter(offers).collect();
            let protocols = match (named.as_slice(), &path.protocol, offering.as_slice()) {
                ([_, ..], ..) => named.as_slice(),
                (_, Some(protocol), _) => std::slice::from_ref(protocol),
                // Even under another protocol's name: GeoServer may go by the namespace of an XML body.
                (.., [_]) => offering.as_slice(),
                _ if foreign.is_some() => continue,
                (.., [_, ..]) if self.protocols.len() == 1 => self.protocols.as_slice(),
                (.., [_, ..]) => {
                    return Err(Refusal::unreadable("it names no service, such as WMS"));
                }
                _ => return Err(unknown()),
            };
            for protocol in protocols {
                if !self.protocols.contains(protocol) {
                    return Err(Refusal::Protocol(protocol.as_str().to_owned()));
                }
                let scope = Scope {
                    service,
                    path,
                    operation: operation.filter(|_| offers(protocol)).ok_or_else(unknown)?,
                };
                if ows::is_endpoint_operation(scope.operation) {
                    scope.ask_about_endpoint(asked);
                } else {
                    scope.ask_about(&message.names(*protocol)?, *protocol, asked)?;
                }
            }
        }
        Ok(foreign.is_some())
    }

    fn ask_about_nested(
        &self,
        outer: &Message,
        path: OwsPath,
        service: Resource,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        let path = OwsPath {
            protocol: None,
            implied: None,
            ..path
        };
        for message in outer.nested(&Parameters::default()) {
            if self.only.is_none() || message.operations().contains(Permission::EXECUTE.as_str()) {
                self.ask_about(&message, path, service, asked)?;
            }
        }
        Ok(())
    }
}

impl ServiceInterface for GeoServer {
    fn service_type(&self) -> &str {
        match self.only {
            None => "geoserver",
            Some(Protocol::Wfs) => "geoserverwfs",
            Some(Protocol::Wms) => "geoserverwms",
            Some(Protocol::Wps) => "geoserverwps",
        }
    }

    fn permissions(&self) -> &[Permission] {
        self.only
            .map_or(&ON_SERVICE, Protocol::geoserver_operations)
    }

    fn resource_types_permissions(&self) -> &[(ResourceType, &[Permission])] {
        match self.only {
            None => &[
                (Layer, &ON_LAYERS),
                (Process, &PROCESS),
                (Route, api::PERMISSIONS),
                (Workspace, &ON_WORKSPACES),
            ],
            Some(Protocol::Wfs) => &[(Layer, &GEOSERVER_WFS), (Workspace, &GEOSERVER_WFS)],
            Some(Protocol::Wms) => &[(Layer, &GEOSERVER_WMS), (Workspace, &GEOSERVER_WMS)],
            Some(Protocol::Wps) => &[(Process, &PROCESS), (Workspace, &WPS)],
        }
    }

    fn child_structure_allowed(&self) -> &[(ResourceType, &[ResourceType])] {
        match self.only {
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
        self.only.is_none().then_some(&self.shown)
    }

    fn configure(
        &self,
        configuration: &Configuration,
    ) -> Result<Arc<dyn ServiceInterface>, ConfigurationError> {
        Ok(Arc::new(Self::with_switches(configuration)))
    }

    fn needs_body(&self, request: &Request) -> bool {
        let mut may_be_ows = false;
        let outcome = request.for_each_servlet_reading(|names| {
            may_be_ows |= without_context(names).is_empty() || OwsPath::parse(names)?.is_some();
            Ok(())
        });
        outcome.is_ok() && may_be_ows
    }

    fn resource_requested(
        &self,
        request: &Request,
        service: Resource,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        request.for_each_servlet_reading(|names| {
            let mut is_route = true;
            if let Some(path) = Self::endpoint(request, names)? {
                is_route = false;
                ows::for_each_message(request, Bodies::Xml, |message| {
                    message.parameters.refuse_other_modes()?;
                    is_route |= self.ask_about(message, path, service, asked)?;
                    self.ask_about_nested(message, path, service, asked)
                })?;
            }
            match is_route {
                true if !self.has_api => {
                    return Err(Refusal::Path("is not an OWS endpoint, and the API is off"));
                }
                true => asked.walk(api::permission_for(request), service, names),
                false => {}
            }
            Ok(())
        })
    }
}
