//! Which layers and processes a caller is shown. Each is tried in requests, so a listing cannot disagree with the gate.

use magpie_core::{Extent, Permission, Principal, ResourceType, fold_name};

use super::Listed;
use super::outline::{Entry, Kind};
use crate::escape::percent_encode;
use crate::ows::{Key, Parameters, Protocol, is_endpoint_operation};
use crate::types::{VirtualService, virtual_service};
use crate::{Request, Site};

pub(super) struct Capabilities<'a> {
    site: &'a Site,
    /// The request's own path and datasets, to which a trial adds its parameters.
    target: String,
    offered: &'a [Permission],
    fixed: Option<VirtualService>,
    /// The workspaces that a parameter narrows the document to.
    wanted: Vec<String>,
    is_filtered: bool,
}

impl<'a> Capabilities<'a> {
    pub(super) fn new(site: &'a Site, request: &Request<'_>, is_filtered: bool) -> Self {
        let parameters = Parameters::parse(request.query().as_bytes());
        let datasets: String = parameters
            .values(Key::Dataset)
            .map(|it| format!("dataset={}&", percent_encode(it)))
            .collect();
        let wanted = parameters
            .values(Key::Namespaces)
            .chain(parameters.values(Key::Workspace))
            .filter(|it| !it.contains(['(', ':']));
        Self {
            site,
            target: format!(
                "/{}{}?{datasets}",
                percent_encode(&request.service_name()),
                request.path()
            ),
            offered: site
                .reader(request)
                .map_or(&[], |(_, interface)| interface.permissions()),
            fixed: virtual_service(site, request),
            wanted: wanted.map(|name| fold_name(name).into_owned()).collect(),
            is_filtered,
        }
    }

    pub(super) fn shows(&self, caller: Principal<'_>, entry: &Entry) -> bool {
        let Kind::Offering(protocol) = entry.kind else {
            return false;
        };
        entry.names.iter().map(|name| name.trim()).all(|name| {
            (protocol == Protocol::Wps || self.is_in_scope(name))
                && (!self.is_filtered || self.is_usable(caller, protocol, name))
        })
    }

    fn is_in_scope(&self, name: &str) -> bool {
        let (prefix, layer) = name
            .split_once(':')
            .map_or((None, name), |(prefix, layer)| {
                (Some(fold_name(prefix)), layer)
            });
        let is_fixed = self.fixed.as_ref().is_none_or(|fixed| {
            prefix
                .as_ref()
                .is_none_or(|prefix| *prefix == fold_name(&fixed.workspace))
                && fixed
                    .layer
                    .as_ref()
                    .is_none_or(|only| fold_name(only) == fold_name(layer))
        });
        is_fixed
            && prefix.is_none_or(|prefix| {
                self.wanted.is_empty() || self.wanted.iter().any(|it| *it == prefix)
            })
    }

    fn is_usable(&self, caller: Principal<'_>, protocol: Protocol, name: &str) -> bool {
        let key = match protocol {
            Protocol::Wfs => "typenames",
            Protocol::Wms => "layers",
            Protocol::Wps => "identifier",
        };
        let start = format!(
            "{}service={}&{key}={}&request=",
            self.target,
            protocol.as_str(),
            percent_encode(name)
        );
        let metadata = (protocol == Protocol::Wms).then_some(&Permission::GET_METADATA);
        let operations = protocol
            .geoserver_operations()
            .iter()
            .chain(metadata)
            .filter(|it| self.offered.contains(it));
        let mut operations = operations
            .filter(|it| !is_endpoint_operation(**it) && **it != Permission::GET_GML_OBJECT)
            .copied();
        // Every operation reaches the same resources, so the request is read once.
        let Some(first) = operations.clone().next() else {
            return false;
        };
        let verdict = self
            .site
            .authorize(caller, &Request::new("GET", &(start + first.as_str())));
        let holds = |permission: Permission| {
            verdict.answers().iter().all(|answer| {
                let mut question = answer.question;
                question.permission = permission;
                let decision = caller.decide(question);
                let is_on_itself = question.extent == Extent::Exact
                    && decision
                        .grant
                        .is_some_and(|it| it.resource == question.resource);
                decision.is_allowed()
                    && (is_on_itself || permission != Permission::GET_CAPABILITIES)
            })
        };
        !verdict.answers().is_empty()
            && (verdict.is_allowed()
                || operations.any(holds)
                || holds(Permission::GET_CAPABILITIES))
    }
}

pub(super) fn listed(entry: &Entry) -> Option<Listed> {
    let resource_type = if entry.kind == Kind::Offering(Protocol::Wps) {
        ResourceType::Process
    } else {
        ResourceType::Layer
    };
    let name = entry
        .names
        .first()
        .filter(|name| !name.contains('\u{fffd}'))?;
    Some(Listed {
        names: vec![name.trim().to_owned()],
        resource_type,
        catalog: None,
    })
}
