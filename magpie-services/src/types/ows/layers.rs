//! From the names in a request to the layers under the service.
//!
//! One layer has several names: WFS may put a prefix before it, and QGIS Server writes `_` for a blank.

use magpie_core::{Extent, KnownLayer, Permission, Resource, fold_name};

use crate::ows::Operation;
use crate::{Groups, Questions};

pub(super) fn ask_about(operation: &Operation, service: Resource, asked: &mut Questions) {
    let permission = operation.permission();
    let mut groups = Groups::new(service, permission);
    let possible = operation.possible_names();
    for name in operation
        .names()
        .chain(possible.filter(|it| exists(it, service)))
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
            ask_about_unknown(name, permission, service, asked);
        }
    }
}

/// Whether the backend is known to have such a layer, or one is registered.
pub(super) fn exists(name: &str, service: Resource) -> bool {
    known(name, service).next().is_some() || !called(service, name).is_empty()
}

/// The registered layers that a name may stand for. It goes through them all.
pub(super) fn called<'a>(service: Resource<'a>, name: &str) -> Vec<Resource<'a>> {
    let wanted = fold_name(without_prefix(name));
    let wanted = wanted.chars().map(without_blank);
    let is_alike = |layer: &Resource| {
        let own = fold_name(without_prefix(layer.name()));
        own.chars().map(without_blank).eq(wanted.clone())
    };
    service.children().filter(is_alike).collect()
}

pub(super) fn without_prefix(name: &str) -> &str {
    name.split_once(':').map_or(name, |(_, rest)| rest.trim())
}

fn without_blank(character: char) -> char {
    if character == ' ' { '_' } else { character }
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

fn ask_about_unknown(name: &str, permission: Permission, service: Resource, asked: &mut Questions) {
    let alike = called(service, name);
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
