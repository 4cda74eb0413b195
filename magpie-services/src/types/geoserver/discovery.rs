//! GeoServer's workspaces, layers and processes, from its inventory and its capabilities.

use magpie_core::ResourceType::{Layer, Process, Workspace};
use magpie_core::{Inventory, Resource};

use super::inventory;
use crate::discovery::capabilities::{XML, offerings_of};
use crate::discovery::{Survey, SurveyError};
use crate::escape::percent_encode;
use crate::listing::is_known_document;
use crate::ows::Protocol;

/// How many layers that the capabilities lack are asked for one by one. Any more count as still there.
const MOST_PROBES: usize = 500;

/// Lists what the protocols that are switched on offer.
pub(super) fn discover(
    survey: &mut Survey<'_>,
    with_layers: &[Protocol],
    has_processes: bool,
) -> Result<(), SurveyError> {
    let has_layers = !with_layers.is_empty();
    if has_layers {
        add_layers(survey, with_layers)?;
    }
    if !has_processes {
        return Ok(());
    }
    let processes = match offerings_of(survey, Protocol::Wps) {
        Ok(processes) => processes,
        // WPS is an extension, so a server that has layers may well lack it.
        Err(_) if has_layers => return Ok(()),
        Err(error) => return Err(error),
    };
    // Processes are in no workspace, and are granted under the one in the request's path. Beside
    // layers, they are offered only in the workspaces that already hold one.
    for workspace in survey.root().children() {
        if workspace.resource_type() == Workspace && (!has_layers || has_a_process(workspace)) {
            for process in processes.names() {
                survey.add(&[workspace.name(), process], Workspace, Process)?;
            }
        }
    }
    Ok(())
}

fn add_layers(survey: &mut Survey<'_>, protocols: &[Protocol]) -> Result<(), SurveyError> {
    let inventory = inventory::take(survey, protocols)?;
    let mut has_bare_name = false;
    for layer in inventory.layers() {
        match layer.name().split_once(':') {
            // A grant on a global group is one on a workspace of its name.
            None if layer.is_group() && survey.root().child(layer.name()).is_some() => {
                survey.add(&[layer.name()], Workspace, Workspace)?;
            }
            None | Some(("", _)) => has_bare_name |= !layer.is_group(),
            Some((workspace, name)) => add_layer(survey, workspace, name)?,
        }
    }
    // A layer that names no workspace could be in any, so none can be said to have vanished.
    if has_bare_name {
        return Ok(());
    }
    if !inventory.is_exhaustive() {
        add_unadvertised(survey, &inventory)?;
    }
    survey.mark_complete(&[], &[Workspace]);
    if survey.depth(2) >= 2 {
        for workspace in survey.root().children() {
            survey.mark_complete(&[workspace.name()], &[Layer]);
        }
    }
    Ok(())
}

fn add_layer(survey: &mut Survey<'_>, workspace: &str, name: &str) -> Result<(), SurveyError> {
    survey.add(&[workspace], Workspace, Workspace)?;
    survey.add(&[workspace, name], Workspace, Layer)?;
    Ok(())
}

/// Adds the registered layers that the capabilities leave out, unless the backend says that it lacks them.
fn add_unadvertised(survey: &mut Survey<'_>, inventory: &Inventory) -> Result<(), SurveyError> {
    let mut probe_count = 0;
    let workspaces = survey
        .root()
        .children()
        .filter(|it| it.resource_type() == Workspace);
    for workspace in workspaces {
        for layer in workspace
            .children()
            .filter(|it| it.resource_type() == Layer)
        {
            let name = format!("{}:{}", workspace.name(), layer.name());
            if inventory.called(&name).next().is_some() {
                continue;
            }
            probe_count += 1;
            let is_missing = |source: &String| is_missing(survey, source, workspace.name(), &name);
            if probe_count > MOST_PROBES || !inventory.sources().iter().all(is_missing) {
                add_layer(survey, workspace.name(), layer.name())?;
            }
        }
    }
    Ok(())
}

/// Whether a protocol says that there is no such layer. The workspace's endpoint sees an isolated one too.
fn is_missing(survey: &Survey<'_>, protocol: &str, workspace: &str, name: &str) -> bool {
    let query = match protocol {
        "wms" => "service=WMS&version=1.1.1&request=DescribeLayer&layers",
        _ => "service=WFS&version=1.1.0&request=DescribeFeatureType&typeName",
    };
    let target = format!(
        "/{}/{protocol}?{query}={}",
        percent_encode(workspace),
        percent_encode(name)
    );
    match survey.fetch(&target, XML) {
        // A description is no document that we know, and an exception is one.
        Ok(answer) => is_known_document(&answer.body),
        Err(error) => matches!(error.status(), Some(400 | 404)),
    }
}

fn has_a_process(workspace: Resource<'_>) -> bool {
    workspace
        .children()
        .any(|child| child.resource_type() == Process)
}
