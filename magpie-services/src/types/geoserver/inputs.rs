//! The layers that a process is given as its inputs.

use magpie_core::ResourceType::{Layer, Workspace};
use magpie_core::{Extent, Permission, Resource};

use crate::ows::{Message, Vetting, words_of};
use crate::{MAX_NAMES, Questions, Refusal};

/// A process can hand over what it reads, so a layer among its inputs needs `getfeature`.
pub(super) fn ask_about(message: &Message, vetting: &Vetting, asked: &mut Questions) {
    let unknown = |name| {
        let remedy =
            "put the GetFeature or Execute in the Body of a Reference whose method is POST";
        Refusal::unknown("input", name, remedy)
    };
    if message.has_unread_reference() {
        vetting.not_understood(unknown("http://geoserver/…"), asked);
    }
    // The download processes take a layer by its name, as a plain input.
    for input in message.inputs().filter(|input| input.contains(':')) {
        let Some(words) = words_of(input, MAX_NAMES) else {
            vetting.not_understood(unknown(input), asked);
            return;
        };
        for (workspace, layer) in words.into_iter().filter_map(|word| word.split_once(':')) {
            ask_about_layer(vetting.service, workspace, layer, asked);
        }
    }
}

/// A word such as `EPSG:4326` names no registered workspace, and is left alone.
fn ask_about_layer(service: Resource, workspace: &str, layer: &str, asked: &mut Questions) {
    for workspace in service.children_like(workspace) {
        if workspace.resource_type() != Workspace {
            continue;
        }
        let mut members = workspace.children_like(layer).peekable();
        if members.peek().is_none() {
            asked.ask(Permission::GET_FEATURE, workspace, Extent::Below);
        }
        for member in members.filter(|member| member.resource_type() == Layer) {
            asked.ask(Permission::GET_FEATURE, member, Extent::Exact);
        }
    }
}
