//! Which protocols and operations GeoServer may take a request for.

use magpie_core::{Permission, Resource};

use super::path::{OwsPath, without_context};
use super::scope::Scope;
use crate::ows::{self, Bodies, Key, Message, Parameters, Protocol};
use crate::refusal::excerpt;
use crate::types::api;
use crate::{Questions, Refusal, Request};

/// What one service has switched on.
pub(super) struct Dispatcher {
    /// The one protocol of a flavour.
    pub(super) only: Option<Protocol>,
    pub(super) protocols: Vec<Protocol>,
    /// Whether paths that are not OWS endpoints are routes.
    pub(super) has_api: bool,
}

/// Whether some reading of the path is an OWS endpoint.
pub(super) fn may_be_ows(request: &Request) -> bool {
    let mut may_be_ows = false;
    let outcome = request.for_each_servlet_reading(|names| {
        may_be_ows |= without_context(names).is_empty() || OwsPath::parse(names)?.is_some();
        Ok(())
    });
    outcome.is_ok() && may_be_ows
}

impl Dispatcher {
    pub(super) fn ask_about(
        &self,
        request: &Request,
        service: Resource,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        request.for_each_servlet_reading(|names| {
            let mut is_route = true;
            if let Some(path) = endpoint(request, names)? {
                is_route = false;
                ows::for_each_message(request, Bodies::Xml, |message| {
                    message.parameters.refuse_other_modes()?;
                    // A protocol that has no permissions here, such as WCS, is judged by its path.
                    is_route |= foreign_protocol(message).is_some();
                    self.ask_about_message(message, path, service, asked)?;
                    self.ask_about_nested(message, path, service, asked)
                })?;
            }
            if is_route {
                if !self.has_api {
                    return Err(Refusal::Path("is not an OWS endpoint, and the API is off"));
                }
                asked.walk(api::permission_for(request), service, names);
            }
            Ok(())
        })
    }

    fn ask_about_message(
        &self,
        message: &Message,
        path: OwsPath,
        service: Resource,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        let mut words = message.operations();
        if let Some(implied) = path.implied {
            words.insert(implied.to_string());
        }
        if words.is_empty() {
            return Err(Refusal::NoOperation);
        }
        if let Some(foreign) = foreign_protocol(message)
            && (path.protocol.is_some() || !self.has_api)
        {
            return Err(Refusal::Protocol(excerpt(&foreign)));
        }
        for word in &words {
            for protocol in self.protocols_for(word, message, path)? {
                if !self.protocols.contains(&protocol) {
                    return Err(Refusal::Protocol(protocol.as_str().to_owned()));
                }
                let operation = protocol
                    .operation(word)
                    .ok_or_else(|| Refusal::Operation(excerpt(word)))?;
                let scope = Scope {
                    service,
                    path,
                    operation,
                };
                if ows::is_endpoint_operation(operation) {
                    scope.ask_about_endpoint(asked);
                } else {
                    scope.ask_about(&message.names(protocol)?, protocol, asked)?;
                }
            }
        }
        Ok(())
    }

    /// The protocols under which GeoServer may run an operation. There are none for a foreign one.
    fn protocols_for(
        &self,
        word: &str,
        message: &Message,
        path: OwsPath,
    ) -> Result<Vec<Protocol>, Refusal> {
        let services = message.services();
        let named: Vec<_> = services
            .iter()
            .filter_map(|name| Protocol::named(name))
            .collect();
        if !named.is_empty() {
            return Ok(named);
        }
        if let Some(protocol) = path.protocol {
            return Ok(vec![protocol]);
        }
        let mut offering = Protocol::ALL.to_vec();
        offering.retain(|protocol| protocol.operation(word).is_some());
        match offering.len() {
            // Even under a foreign protocol's name: GeoServer may go by the namespace of an XML body.
            1 => Ok(offering),
            _ if !services.is_empty() => Ok(Vec::new()),
            0 => Err(Refusal::Operation(excerpt(word))),
            _ if self.protocols.len() == 1 => Ok(self.protocols.clone()),
            _ => Err(Refusal::unreadable("it names no service, such as WMS")),
        }
    }

    /// GeoServer runs the requests that a process takes as its inputs.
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
            // The flavour for WPS has no layers to ask about.
            if self.only.is_none() || message.operations().contains(Permission::EXECUTE.as_str()) {
                self.ask_about_message(&message, path, service, asked)?;
            }
        }
        Ok(())
    }
}

/// The OWS endpoint that a path is. The service's own URL is one if the request looks like OWS.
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

/// A protocol that the message names, and that is none of WFS, WMS and WPS.
fn foreign_protocol(message: &Message) -> Option<String> {
    message
        .services()
        .into_iter()
        .find(|name| Protocol::named(name).is_none())
}
