//! From the names in a request to the layers under the service.
//!
//! One layer has several names: WFS may put a prefix before it, and QGIS Server writes `_` for a blank.

use magpie_core::{Extent, KnownLayer, Permission, Resource};

use super::registered::{Registered, without_blank};
use crate::ows::Operation;
use crate::{Groups, Questions};

pub(super) fn ask_about(operation: &Operation, service: Resource, asked: &mut Questions) {
    let permission = operation.permission();
    let mut groups = Groups::new(service, permission).remembering(true);
    let registered = Registered::under(service);
    let possible = operation.possible_names();
    for name in operation
        .names()
        .chain(possible.filter(|it| exists(it, &registered)))
    {
        let mut is_known = false;
        for layer in known(name, service) {
            if operation.protocol().has_groups() {
                groups.ask_about(layer, asked, &mut |layer, asked| {
                    ask_about_known(layer, permission, service, asked);
                });
            } else {
                ask_about_known(layer, permission, service, asked);
            }
            is_known = true;
        }
        if !is_known {
            ask_about_unknown(name, permission, &registered, asked);
        }
    }
}

/// Whether the backend is known to have such a layer, or one is registered.
pub(super) fn exists(name: &str, registered: &Registered) -> bool {
    known(name, registered.service).next().is_some() || !registered.called(name).is_empty()
}

pub(super) fn without_prefix(name: &str) -> &str {
    name.split_once(':').map_or(name, |(_, rest)| rest.trim())
}

/// The layers and groups of the inventory that a name may stand for.
fn known<'a>(name: &str, service: Resource<'a>) -> impl Iterator<Item = KnownLayer<'a>> {
    // Every entry is also called by its name without the prefix.
    let inventory = service.inventory();
    let layers = inventory.map(|inventory| inventory.called(without_prefix(name)));
    layers.into_iter().flatten()
}

fn ask_about_known(
    layer: KnownLayer,
    permission: Permission,
    service: Resource,
    asked: &mut Questions,
) {
    // A grant on `a_b` is not for `a b` if the backend has both.
    let is_taken = |name: &str| {
        service
            .inventory()
            .is_some_and(|it| it.layer(name).is_some())
    };
    let other_names = layer.other_names().filter(|name| !is_taken(name));
    let mut is_registered = false;
    for name in other_names.chain([layer.name()]) {
        for resource in service.children_meant(name) {
            is_registered |= resource.name() == name || !service.may_tell_apart(name);
            asked.ask(permission, resource, Extent::Exact);
        }
    }
    if !is_registered {
        asked.ask(permission, service, Extent::Below);
    }
}

fn ask_about_unknown(
    name: &str,
    permission: Permission,
    registered: &Registered,
    asked: &mut Questions,
) {
    let service = registered.service;
    let alike = registered.called(name);
    let has_same_case = |layer: &Resource| {
        let own = without_prefix(layer.name()).chars().map(without_blank);
        own.eq(without_prefix(name).chars().map(without_blank))
    };
    let may_be_another = service.may_tell_apart(name) && !alike.iter().any(has_same_case);
    if alike.is_empty() || may_be_another {
        asked.ask(permission, service, Extent::Below);
    }
    for layer in alike {
        asked.ask(permission, layer, Extent::Exact);
    }
}
