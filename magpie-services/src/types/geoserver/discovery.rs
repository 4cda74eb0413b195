//! GeoServer's workspaces, layers and processes, from its capabilities.

use std::collections::BTreeSet;

use magpie_core::Resource;
use magpie_core::ResourceType::{Layer, Process, Workspace};

use crate::discovery::capabilities::offered_names;
use crate::discovery::{Survey, SurveyError};
use crate::ows::Protocol;

/// Lists what the protocols that are switched on offer.
pub(super) fn discover(survey: &mut Survey<'_>, protocols: &[Protocol]) -> Result<(), SurveyError> {
    let mut with_layers = vec![Protocol::Wms, Protocol::Wfs];
    with_layers.retain(|protocol| protocols.contains(protocol));
    let has_layers = !with_layers.is_empty();
    if has_layers {
        add_layers(survey, &with_layers)?;
    }
    if !protocols.contains(&Protocol::Wps) {
        return Ok(());
    }
    let processes = match offered_names(survey, Protocol::Wps) {
        Ok(processes) => processes,
        // WPS is an extension, so a server that has layers may well lack it.
        Err(_) if has_layers => return Ok(()),
        Err(error) => return Err(error),
    };
    // Processes are in no workspace, and are granted under the one in the request's path. Beside
    // layers, they are offered only in the workspaces that already hold one.
    for workspace in survey.root().children() {
        if workspace.resource_type() == Workspace && (!has_layers || has_a_process(workspace)) {
            for process in &processes {
                survey.add(&[workspace.name(), process], Workspace, Process)?;
            }
        }
    }
    Ok(())
}

fn add_layers(survey: &mut Survey<'_>, protocols: &[Protocol]) -> Result<(), SurveyError> {
    let mut workspaces = BTreeSet::new();
    let mut has_bare_name = false;
    for protocol in protocols {
        for name in offered_names(survey, *protocol)? {
            match name.split_once(':') {
                None | Some(("", _)) => has_bare_name = true,
                Some((workspace, layer)) => {
                    survey.add(&[workspace], Workspace, Workspace)?;
                    survey.add(&[workspace, layer], Workspace, Layer)?;
                    workspaces.insert(workspace.to_owned());
                }
            }
        }
    }
    // A layer that names no workspace could be in any, so none can be said to have vanished.
    if has_bare_name {
        return Ok(());
    }
    survey.mark_complete(&[], &[Workspace]);
    if survey.depth(2) >= 2 {
        for workspace in &workspaces {
            survey.mark_complete(&[workspace], &[Layer]);
        }
    }
    Ok(())
}

fn has_a_process(workspace: Resource<'_>) -> bool {
    workspace
        .children()
        .any(|child| child.resource_type() == Process)
}
