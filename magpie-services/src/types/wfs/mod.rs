//! `wfs`: a flat list of feature types, as MapServer serves them.

use std::collections::BTreeSet;
use std::sync::Arc;

use magpie_core::ResourceType::{self, Layer, Service};
use magpie_core::{Extent, Permission, Resource, fold_name};

use crate::discovery::capabilities::discover_flat;
use crate::discovery::{Discovery, Survey, SurveyError};
use crate::ows::{self, Bodies, Names, Protocol, Purpose, Table, Vetting};
use crate::{Questions, Refusal, RefusalForm, Request, ServiceInterface};

/// The operations of WFS but `getgmlobject` and `getpropertyvalue`, which this type has never had.
const OPERATIONS: &[Permission] = ows::WFS.split_at(10).0;
const ON_LAYERS: &[Permission] = &[
    Permission::GET_FEATURE,
    Permission::DESCRIBE_FEATURE_TYPE,
    Permission::LOCK_FEATURE,
    Permission::TRANSACTION,
];

pub(super) fn interfaces() -> Vec<Arc<dyn ServiceInterface>> {
    vec![Arc::new(Wfs)]
}

struct Wfs;

impl ServiceInterface for Wfs {
    fn service_type(&self) -> &str {
        "wfs"
    }

    fn permissions(&self) -> &[Permission] {
        OPERATIONS
    }

    fn resource_types_permissions(&self) -> &[(ResourceType, &[Permission])] {
        &[(Layer, ON_LAYERS)]
    }

    fn child_structure_allowed(&self) -> &[(ResourceType, &[ResourceType])] {
        &[(Service, &[Layer])]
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
        let vetting = Vetting::new(service, OPERATIONS, layers_like);
        request.for_each_reading(|names| {
            if !is_endpoint(names) {
                vetting.not_understood(Refusal::unknown_path(request.path()), asked);
            }
            Ok(())
        })?;
        vetting.check_cookies(request, asked);
        ows::for_each_message(request, Bodies::Xml, &vetting, asked, |message, asked| {
            let operations = vetting.operations(message, Protocol::Wfs, asked)?;
            message.parameters.refuse_other_modes()?;
            if message.is_parameters() && message.services.is_empty() {
                // MapServer would leave its OWS interface.
                vetting.not_understood(
                    Refusal::unreadable("it names no service, such as WFS"),
                    asked,
                );
            }
            for operation in operations.iter().copied() {
                if ows::is_listing_operation(operation) {
                    asked.expect_listing();
                }
                if ows::is_endpoint_operation(operation) {
                    asked.ask(operation, service, Extent::Exact);
                } else {
                    ask_about(&message.names(Protocol::Wfs)?, operation, service, asked);
                }
            }
            message.repeat_type_names(asked);
            vetting.check_parts(message, Purpose::of(Table::Wfs, &operations), asked);
            Ok(())
        })
    }

    fn refusal_form(&self, request: &Request<'_>) -> RefusalForm {
        RefusalForm::of_query(request, Some(Protocol::Wfs))
    }

    fn discoveries(&self) -> Vec<&dyn Discovery> {
        vec![self]
    }
}

impl Discovery for Wfs {
    fn sync_type(&self) -> &str {
        self.service_type()
    }

    fn discover(&self, survey: &mut Survey<'_>) -> Result<(), SurveyError> {
        discover_flat(survey, Protocol::Wfs, Layer)
    }
}

/// Whether a path is the service's own, a program under it, or `wfs` or `ows` under up to three names.
fn is_endpoint(names: &[&str]) -> bool {
    let is_any =
        |name: &str, words: [&str; 2]| words.iter().any(|word| name.eq_ignore_ascii_case(word));
    // Under these, MapServer and QGIS Server serve features by the path, whatever the parameters say.
    let is_api = names.iter().any(|name| {
        let without_format = name.split('.').next().unwrap_or_default();
        is_any(without_format, ["ogcapi", "wfs3"])
    });
    match names {
        _ if is_api => false,
        [] | [_] => true,
        [above @ .., last] => above.len() <= 3 && is_any(last, ["wfs", "ows"]),
    }
}

/// The layers that a word names, with or without their prefix.
fn layers_like<'a>(service: Resource<'a>, word: &str) -> Vec<Resource<'a>> {
    let word = fold_name(without_prefixes(word));
    let layers = service.children();
    layers
        .filter(|layer| fold_name(without_prefixes(layer.name())) == word)
        .collect()
}

fn ask_about(names: &Names, operation: Permission, service: Resource, asked: &mut Questions) {
    if !names.is_pinned() {
        asked.ask(operation, service, Extent::Whole);
    }
    // A backend may ignore a prefix, or supply a missing one.
    let mut loose = BTreeSet::new();
    for name in names.iter() {
        asked.walk(operation, service, &[&name.text]);
        if name.namespace.is_some() || service.children_like(&name.text).next().is_none() {
            loose.insert(fold_name(without_prefixes(&name.text)));
        }
    }
    loose.extend(
        names
            .possible()
            .map(|name| fold_name(without_prefixes(name))),
    );
    if loose.is_empty() {
        return;
    }
    for layer in service.children() {
        if loose.contains(&fold_name(without_prefixes(layer.name()))) {
            asked.ask(operation, layer, Extent::Exact);
        }
    }
}

fn without_prefixes(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or(name).trim()
}
