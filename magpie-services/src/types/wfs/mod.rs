//! `wfs`: a flat list of feature types, as MapServer serves them.

use std::collections::BTreeSet;
use std::sync::Arc;

use magpie_core::ResourceType::{self, Layer, Service};
use magpie_core::{Extent, Permission, Resource, fold_name};

use crate::discovery::capabilities::discover_flat;
use crate::discovery::{Discovery, Survey, SurveyError};
use crate::ows::{self, Bodies, Names, Protocol};
use crate::{Questions, Refusal, Request, ServiceInterface};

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
        request.for_each_reading(refuse_other_interfaces)?;
        ows::for_each_message(request, Bodies::Xml, |message| {
            let operations = message.permissions(Protocol::Wfs, OPERATIONS)?;
            message.parameters.refuse_other_modes()?;
            if message.is_parameters() && message.services().is_empty() {
                // MapServer would leave its OWS interface.
                return Err(Refusal::unreadable("it names no service, such as WFS"));
            }
            for operation in operations {
                if ows::is_endpoint_operation(operation) {
                    asked.ask(operation, service, Extent::Exact);
                } else {
                    ask_about(&message.names(Protocol::Wfs)?, operation, service, asked);
                }
            }
            Ok(())
        })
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

/// Under `/MAP/ogcapi`, MapServer serves features by the path, whatever the parameters say.
fn refuse_other_interfaces(names: &[&str]) -> Result<(), Refusal> {
    let is = |name: &str, word| name.eq_ignore_ascii_case(word);
    match names {
        [] | [_] => Ok(()),
        [.., last]
            if (is(last, "wfs") || is(last, "ows"))
                && !names.iter().any(|name| is(name, "ogcapi")) =>
        {
            Ok(())
        }
        _ => Err(Refusal::Path("is not that of a WFS")),
    }
}

fn ask_about(names: &Names, operation: Permission, service: Resource, asked: &mut Questions) {
    if !names.is_pinned() {
        asked.ask(operation, service, Extent::Whole);
    }
    // A backend may ignore a prefix, or supply a missing one.
    let mut loose = BTreeSet::new();
    for name in names.iter() {
        asked.walk(operation, service, &[&name.text]);
        if name.bound || service.children_like(&name.text).next().is_none() {
            loose.insert(fold_name(without_prefixes(&name.text)));
        }
    }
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
