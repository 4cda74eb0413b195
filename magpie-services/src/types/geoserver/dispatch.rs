//! Which protocols and operations GeoServer may take a request for.

use magpie_core::{Extent, Permission, Resource};
use smallvec::SmallVec;

use super::path::{Door, FRONT, OwsPath, front_protocol, without_context};
use super::scope::Scope;
use super::side::{ByLayers, SideDoors};
use super::{inputs, words};
use crate::ows::{self, Bodies, Key, Message, Parameters, Protocol, Purpose, Vetting};
use crate::refusal::excerpt;
use crate::types::api;
use crate::{Questions, Refusal, Request};

const API_IS_OFF: Refusal = Refusal::Path("is not an OWS endpoint, and the API is off");

/// What follows an asynchronous `Execute`. It names the execution, and no process.
const FOLLOW_UPS: [&str; 5] = [
    "getexecutionstatus",
    "getexecutionresult",
    "getstatus",
    "getresult",
    "dismiss",
];

type Protocols = SmallVec<[Protocol; 3]>;

/// What one service has switched on.
pub(super) struct Dispatcher {
    /// The one protocol of a flavour.
    pub(super) only: Option<Protocol>,
    pub(super) protocols: Vec<Protocol>,
    /// Whether paths that are not OWS endpoints are routes.
    has_api: bool,
    /// Whether WCS is judged by its layers.
    pub(super) has_wcs: bool,
    /// The permissions of all that is switched on.
    pub(super) in_use: Vec<Permission>,
}

/// Whether GeoServer may run an OWS request at some reading of the path.
pub(super) fn may_be_ows(request: &Request) -> bool {
    let mut may_be_ows = false;
    let outcome = request.for_each_servlet_reading(|names| {
        may_be_ows |= without_context(names).is_empty() || OwsPath::parse(names).is_some();
        Ok(())
    });
    outcome.is_ok() && may_be_ows
}

impl Dispatcher {
    pub(super) fn new(
        only: Option<Protocol>,
        protocols: Vec<Protocol>,
        has_api: bool,
        has_wcs: bool,
    ) -> Self {
        let mut in_use = Vec::new();
        for operation in protocols.iter().flat_map(|protocol| protocol.permissions()) {
            if !in_use.contains(operation) {
                in_use.push(*operation);
            }
        }
        if has_wcs {
            in_use.extend([Permission::DESCRIBE_COVERAGE, Permission::GET_COVERAGE]);
        }
        if has_api {
            in_use.extend(api::PERMISSIONS);
        }
        Self {
            only,
            protocols,
            has_api,
            has_wcs,
            in_use,
        }
    }

    pub(super) fn ask_about(
        &self,
        request: &Request,
        service: Resource,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        let vetting = Vetting::new(service, &self.in_use, words::resources_like);
        request.for_each_servlet_reading(|names| {
            let doors = self.side_doors(request, service);
            let Some(path) = self.endpoint(request, names)? else {
                return self.ask_about_route(&doors, names, None, asked);
            };
            if path.door.is_route() && !self.has_api && !self.has_wcs {
                return Err(API_IS_OFF);
            }
            let mut by_layers = None;
            let has_tiles = self.has_api && self.protocols.contains(&Protocol::Wms);
            if path.door == Door::Tiles && has_tiles && request.body().is_empty() {
                by_layers = doors.tiles_or_collections(names)?;
            }
            // A tile request of which every part is understood is nothing else. Web maps send many.
            let is_plain_tile = by_layers
                .as_ref()
                .is_some_and(|(_, it)| !it.needs_unrestricted());
            if is_plain_tile || self.ask_at_endpoint(request, path, &vetting, asked)? {
                asked.expect_links();
                if by_layers.is_none() {
                    by_layers = doors.coverages(path)?;
                }
                self.ask_about_route(&doors, names, by_layers, asked)?;
            }
            Ok(())
        })
    }

    fn side_doors<'a>(&self, request: &'a Request, service: Resource<'a>) -> SideDoors<'a> {
        SideDoors {
            request,
            service,
            has_wcs: self.has_wcs,
        }
    }

    /// A route may lead to tiles, coverages or collections. Their layers' grants then open it too, and
    /// their denies close it. `by_layers` is what is known of those already.
    fn ask_about_route(
        &self,
        doors: &SideDoors,
        names: &[&str],
        mut by_layers: ByLayers,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        if by_layers.is_none() {
            if !self.has_api {
                return Err(API_IS_OFF);
            }
            by_layers = doors.tiles_or_collections(names)?;
        }
        let permission = api::permission_for(doors.request);
        let Some((protocol, by_layers)) = by_layers else {
            asked.walk(permission, doors.service, names);
            return Ok(());
        };
        let mut by_route = Questions::default();
        if self.has_api {
            by_route.walk(permission, doors.service, names);
        }
        // Whoever cannot draw a layer by WMS, or read it by WFS, gains nothing by these doors.
        let is_on =
            self.protocols.contains(&protocol) || (protocol == Protocol::Wcs && self.has_wcs);
        if is_on && (!by_layers.needs_unrestricted() || !self.has_api) {
            asked.ask_either(by_route, by_layers);
        } else {
            asked.ask_unless_denied(by_route, by_layers);
        }
        Ok(())
    }

    /// The endpoint that a path is. The service's own URL is one unless it can only be the home page.
    fn endpoint<'a>(
        &self,
        request: &Request,
        names: &[&'a str],
    ) -> Result<Option<OwsPath<'a>>, Refusal> {
        if !without_context(names).is_empty() {
            return Ok(OwsPath::parse(names));
        }
        let query = Parameters::parse(request.query().as_bytes());
        let is_ows =
            !self.has_api || !request.body().is_empty() || query.check()?.has(Key::Request);
        Ok(is_ows.then(OwsPath::default))
    }

    /// Returns whether the request may be for a route as well.
    fn ask_at_endpoint(
        &self,
        request: &Request,
        path: OwsPath,
        vetting: &Vetting,
        asked: &mut Questions,
    ) -> Result<bool, Refusal> {
        if path.door == Door::Unknown {
            vetting.not_understood(Refusal::unknown_path(request.path()), asked);
        }
        if !path.door.is_route() {
            vetting.check_cookies(request, asked);
        }
        let global = path.global_reading(request.path());
        let mut is_route = path.door.is_route() || path.may_be_route;
        ows::for_each_message(request, Bodies::Xml, vetting, asked, |message, asked| {
            if !path.door.is_route() {
                message.parameters.refuse_other_modes()?;
            }
            // A protocol that has no permissions here, such as WCS, is judged by its path.
            is_route |= foreign_protocol(message).is_some();
            for path in [path].into_iter().chain(global) {
                self.ask_about_message(message, path, vetting, asked)?;
                self.ask_about_nested(message, path, vetting, asked)?;
            }
            Ok(())
        })?;
        Ok(is_route)
    }

    fn ask_about_message(
        &self,
        message: &Message,
        path: OwsPath,
        vetting: &Vetting,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        self.refuse_other_protocols(message, path)?;
        let mut words = message.operations.clone();
        let is_kml_map = path.door == Door::Kml && message.parameters.has(Key::Layers);
        if path.implied == Some(Permission::GET_MAP) || is_kml_map {
            words.push("getmap");
        }
        if words.is_empty() && !path.door.is_route() {
            vetting.not_understood(Refusal::NoOperation, asked);
        }

        let mut wanted = SmallVec::<[(Protocol, Permission); 2]>::new();
        for word in words {
            if self.is_follow_up(word, message, path) {
                asked.ask(Permission::EXECUTE, vetting.service, Extent::Somewhere);
                let purpose = Purpose::of(Protocol::Wps.table(), &[Permission::EXECUTE]);
                vetting.check_parts(message, purpose, asked);
                continue;
            }
            match self.operations_named(word, message, path) {
                Ok(operations) => wanted.extend(operations),
                Err(cause) => vetting.not_understood(cause, asked),
            }
        }
        for protocol in FRONT {
            let of_protocol = wanted.iter().filter(|(own, _)| *own == protocol);
            let operations: SmallVec<[_; 2]> =
                of_protocol.map(|(_, operation)| *operation).collect();
            if !operations.is_empty() {
                self.ask_about_operations(
                    message,
                    path,
                    Purpose::of(protocol.table(), &operations),
                    protocol,
                    vetting,
                    asked,
                )?;
            }
        }
        Ok(())
    }

    fn is_follow_up(&self, word: &str, message: &Message, path: OwsPath) -> bool {
        FOLLOW_UPS
            .iter()
            .any(|known| known.eq_ignore_ascii_case(word))
            && stated_protocols(message, path).as_slice() == [Protocol::Wps]
    }

    fn ask_about_operations(
        &self,
        message: &Message,
        path: OwsPath,
        purpose: Purpose,
        protocol: Protocol,
        vetting: &Vetting,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        self.refuse_if_off(protocol)?;
        for operation in purpose.operations.iter().copied() {
            let scope = Scope {
                service: vetting.service,
                path,
                operation,
            };
            if ows::is_listing_operation(operation) {
                asked.expect_listing();
            }
            if ows::is_endpoint_operation(operation) {
                scope.ask_about_endpoint(asked);
            } else {
                scope.ask_about(&message.names(protocol)?, protocol, asked)?;
            }
        }
        match protocol {
            Protocol::Wfs => message.repeat_type_names(asked),
            Protocol::Wps if self.only.is_none() => inputs::ask_about(message, vetting, asked),
            _ => {}
        }
        vetting.check_parts(message, purpose, asked);
        Ok(())
    }

    /// Refuses a protocol that is switched off, or that the endpoint does not serve, whatever the
    /// operation is.
    fn refuse_other_protocols(&self, message: &Message, path: OwsPath) -> Result<(), Refusal> {
        let is_offered =
            |word: &str| self.has_api || (self.has_wcs && word.eq_ignore_ascii_case("wcs"));
        if let Some(foreign) = foreign_protocol(message)
            && (path.protocol.is_some() || !is_offered(foreign))
        {
            return Err(Refusal::Protocol(excerpt(foreign).to_ascii_lowercase()));
        }
        for protocol in stated_protocols(message, path) {
            self.refuse_if_off(protocol)?;
        }
        Ok(())
    }

    fn refuse_if_off(&self, protocol: Protocol) -> Result<(), Refusal> {
        if !self.protocols.contains(&protocol) {
            return Err(Refusal::Protocol(protocol.as_str().to_owned()));
        }
        Ok(())
    }

    /// What GeoServer may run for a word: nothing of ours if it is another protocol's. An error means
    /// that the word is not understood.
    fn operations_named(
        &self,
        word: &str,
        message: &Message,
        path: OwsPath,
    ) -> Result<SmallVec<[(Protocol, Permission); 2]>, Refusal> {
        let unknown = || Refusal::Operation(excerpt(word).to_ascii_lowercase());
        let mut protocols = stated_protocols(message, path);
        if protocols.is_empty() {
            protocols = FRONT
                .into_iter()
                .filter(|protocol| operation_in(*protocol, word).is_some())
                .collect();
            // The tile services, and any protocol that is named, take parameters for their own.
            let is_taken = message.is_parameters()
                && path.door.is_route()
                && (path.door == Door::Tiles || !message.services.is_empty());
            let may_be_foreign = !message.services.is_empty() || path.door.is_route();
            match protocols.len() {
                // Even under a foreign protocol's name: GeoServer may go by the root of an XML body.
                1 if !is_taken => {}
                _ if may_be_foreign => protocols.clear(),
                0 => return Err(unknown()),
                _ if self.protocols.len() == 1 => {
                    protocols = Protocols::from_slice(&self.protocols)
                }
                _ => return Err(Refusal::unreadable("it names no service, such as WMS")),
            }
        }
        let operation_of =
            |protocol: Protocol| Ok((protocol, operation_in(protocol, word).ok_or_else(unknown)?));
        protocols.into_iter().map(operation_of).collect()
    }

    /// GeoServer runs the requests that a process takes as its inputs.
    fn ask_about_nested(
        &self,
        outer: &Message,
        path: OwsPath,
        vetting: &Vetting,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        let path = OwsPath {
            protocol: None,
            implied: None,
            door: Door::Front,
            ..path
        };
        let no_parameters = Parameters::default();
        for message in outer.nested(&no_parameters) {
            let message = message?;
            // The flavour for WPS has no layers to ask about.
            if self.only.is_none() || message.has_operation(Permission::EXECUTE) {
                self.ask_about_message(&message, path, vetting, asked)?;
            }
        }
        Ok(())
    }
}

/// The permission for an operation of that protocol. A style says what a legend does.
fn operation_in(protocol: Protocol, word: &str) -> Option<Permission> {
    if protocol == Protocol::Wms && word.eq_ignore_ascii_case("getstyles") {
        return Some(Permission::GET_LEGEND_GRAPHIC);
    }
    protocol.operation(word)
}

/// Those of WFS, WMS and WPS that the message names, or else the one that the path does.
fn stated_protocols(message: &Message, path: OwsPath) -> Protocols {
    let named: Protocols = message
        .services
        .iter()
        .filter_map(|name| front_protocol(name))
        .collect();
    if named.is_empty() {
        return path.protocol.into_iter().collect();
    }
    named
}

/// A protocol that the message names, and that is none of WFS, WMS and WPS.
fn foreign_protocol<'a>(message: &Message<'a>) -> Option<&'a str> {
    message
        .services
        .iter()
        .copied()
        .find(|name| front_protocol(name).is_none())
}
