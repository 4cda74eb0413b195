//! The layers behind GeoServer's routes: tiles, coverages and the OGC APIs.

use magpie_core::{Permission, Resource};

use super::path::{Door, OwsPath, is};
use super::scope::Scope;
use super::{tiles, words};
use crate::ows::api::Api;
use crate::ows::{
    self, Bodies, Key, Message, Parameters, Protocol, Purpose, Table, Target, Vetting,
};
use crate::refusal::excerpt;
use crate::{Questions, Refusal, Request};

const OF_MAPS: &[Permission] = &[Permission::GET_MAP, Permission::GET_FEATURE_INFO];
const OF_FEATURES: &[Permission] = &[Permission::GET_FEATURE, Permission::TRANSACTION];
const OF_COVERAGES: &[Permission] = &[Permission::DESCRIBE_COVERAGE, Permission::GET_COVERAGE];

/// What a request needs on layers, with the protocol whose permissions those are.
pub(super) type ByLayers = Option<(Protocol, Questions)>;

pub(super) struct SideDoors<'a> {
    pub(super) request: &'a Request<'a>,
    pub(super) service: Resource<'a>,
    pub(super) has_wcs: bool,
}

impl SideDoors<'_> {
    /// `None` unless the request may be WCS, and that is judged by its layers.
    pub(super) fn coverages(&self, path: OwsPath) -> Result<ByLayers, Refusal> {
        // The tile services set `service` themselves, unless a body does.
        if !self.has_wcs || (path.door == Door::Tiles && self.request.body().is_empty()) {
            return Ok(None);
        }
        let vetting = Vetting::new(self.service, OF_COVERAGES, words::resources_like);
        let mut asked = Questions::default();
        let mut may_be_wcs = false;
        vetting.check_cookies(self.request, &mut asked);
        if !matches!(path.door, Door::Front | Door::Coverages) || path.may_be_route {
            vetting.not_understood(Refusal::unknown_path(self.request.path()), &mut asked);
        }
        ows::for_each_message(
            self.request,
            Bodies::Xml,
            &vetting,
            &mut asked,
            |message, asked| {
                let is_wcs = |word: &&str| word.eq_ignore_ascii_case("wcs");
                let is_of_wcs = |word: &&str| word.to_ascii_lowercase().ends_with("coverage");
                may_be_wcs |= message.services.iter().any(is_wcs)
                    || message.operations.iter().any(is_of_wcs)
                    || (message.services.is_empty() && path.door == Door::Coverages);
                if let Some(other) = message.services.iter().find(|word| !is_wcs(word)) {
                    vetting.not_understood(Refusal::Protocol(excerpt(other)), asked);
                }
                self.ask_about_wcs(message, path, &vetting, asked)
            },
        )?;
        Ok(may_be_wcs.then_some((Protocol::Wcs, asked)))
    }

    fn ask_about_wcs(
        &self,
        message: &Message,
        path: OwsPath,
        vetting: &Vetting,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        message.parameters.refuse_other_modes()?;
        if message.operations.is_empty() {
            vetting.not_understood(Refusal::NoOperation, asked);
        }
        for word in &message.operations {
            let Some(operation) = Protocol::Wcs.operation(word) else {
                vetting.not_understood(Refusal::Operation(excerpt(word)), asked);
                continue;
            };
            if ows::is_listing_operation(operation) {
                asked.expect_listing();
            }
            let target = if ows::is_endpoint_operation(operation) {
                Target::Index(asked.reply)
            } else {
                Target::Layers(operation, message.names(Protocol::Wcs)?)
            };
            self.ask_in_scope(&target, Protocol::Wcs, path, asked)?;
            vetting.check_parts(message, Purpose::of(Table::Wcs, &[operation]), asked);
        }
        Ok(())
    }

    /// `None` unless the path is in the tile services or in an API that has layers.
    pub(super) fn tiles_or_collections(&self, names: &[&str]) -> Result<ByLayers, Refusal> {
        let parameters = Parameters::parse(self.request.query().as_bytes());
        if let Some((path, rest)) = OwsPath::around(names, &["gwc", "service"]) {
            let message = Message::of(parameters.check()?)?;
            let is_plain = self.request.is_read() && self.request.body().is_empty();
            let target = tiles::target(rest, &message)?.filter(|_| is_plain);
            let asked = self.ask_about(target, &message, Protocol::Wmts, Table::Wmts, path)?;
            return Ok(Some((Protocol::Wms, asked)));
        }
        let Some((path, [kind, rest @ ..])) = OwsPath::around(names, &["ogc"]) else {
            return Ok(None);
        };
        let (api, protocol) = match *kind {
            _ if is(kind, "features") => (Api::Features, Protocol::Wfs),
            _ if is(kind, "tiles") || is(kind, "maps") => (Api::Drawing, Protocol::Wms),
            _ if is(kind, "coverages") && self.has_wcs => (Api::Coverages, Protocol::Wcs),
            _ => return Ok(None),
        };
        // Older releases have no version in the path.
        let in_api = rest.strip_prefix(&["v1"]).unwrap_or(rest);
        let target = api.target(self.request.method(), in_api)?;
        let may_name_layers = in_api.iter().any(|name| {
            ["collections", "map", "search"]
                .iter()
                .any(|word| is(name, word))
        });
        if rest.is_empty() || (target.is_none() && !may_name_layers) {
            return Ok(None);
        }
        let message = Message::of(parameters.check()?)?;
        // Only a backend that is no GeoServer would obey these.
        let is_plain = !parameters.has(Key::Request) && !parameters.has(Key::Service);
        let target = target.filter(|_| is_plain);
        let asked = self.ask_about(target, &message, protocol, Table::Api, path)?;
        Ok(Some((protocol, asked)))
    }

    /// Without a target, the request may be for any layer.
    fn ask_about(
        &self,
        target: Option<Target>,
        message: &Message,
        protocol: Protocol,
        table: Table,
        path: OwsPath,
    ) -> Result<Questions, Refusal> {
        let at_stake = match protocol {
            Protocol::Wfs if self.request.is_read() => OF_FEATURES.split_at(1).0,
            Protocol::Wfs => OF_FEATURES,
            Protocol::Wcs => OF_COVERAGES,
            _ => OF_MAPS,
        };
        let vetting = Vetting::new(self.service, at_stake, words::resources_like);
        let mut asked = Questions::default();
        asked.expect_links();
        let Some(mut target) = target else {
            vetting.not_understood(Refusal::unknown_path(self.request.path()), &mut asked);
            return Ok(asked);
        };
        vetting.check_cookies(self.request, &mut asked);
        vetting.check_shape(message, &mut asked)?;
        target.read_query(message, table, &vetting, &mut asked)?;
        self.ask_in_scope(&target, protocol, path, &mut asked)?;
        Ok(asked)
    }

    fn ask_in_scope(
        &self,
        target: &Target,
        protocol: Protocol,
        path: OwsPath,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        let global = path.global_reading(self.request.path());
        for path in [path].into_iter().chain(global) {
            let scope = Scope {
                service: self.service,
                path,
                operation: target.permission(),
            };
            match target {
                Target::Index(_) => scope.ask_about_endpoint(asked),
                Target::Layers(_, names) => scope.ask_about(names, protocol, asked)?,
            }
        }
        Ok(())
    }
}
