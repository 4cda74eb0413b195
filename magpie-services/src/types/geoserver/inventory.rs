//! What GeoServer has, from its capabilities and, with credentials, from its REST API.

use std::collections::BTreeSet;

use magpie_core::ResourceType::Workspace;
use magpie_core::{Inventory, InventoryRecord};

use super::rest;
use crate::discovery::capabilities::offerings_of;
use crate::discovery::{Offerings, Stocktaking, Survey, SurveyError};
use crate::draft::without_credentials;
use crate::escape::percent_encode;
use crate::ows::Protocol;

/// How many registered workspaces are looked for, one request at a time, beyond the global capabilities.
const MOST_ISOLATED: usize = 200;

/// `protocols` are those with layers that are switched on.
pub(super) fn take(survey: &Survey<'_>, protocols: &[Protocol]) -> Result<Inventory, SurveyError> {
    let mut stocktaking = Stocktaking::new(survey);
    if has_credentials(survey)
        && let Some(mut record) = stocktaking.read("rest", || rest::read(survey))?
    {
        record.add_source("rest");
        stocktaking.record = record;
    } else {
        for protocol in protocols.iter().copied() {
            let fetch = || offerings_of(survey, protocol);
            if let Some(offerings) = stocktaking.read(protocol.as_str(), fetch)? {
                add(&mut stocktaking.record, &offerings, None);
            }
        }
        add_isolated(survey, protocols, &mut stocktaking)?;
    }
    let record = &mut stocktaking.record;
    let names: Vec<String> = record.names().map(str::to_owned).collect();
    for name in &names {
        if let Some((_, bare)) = name.split_once(':') {
            record.add_other_name(name, bare);
        }
    }
    stocktaking.finish()
}

fn has_credentials(survey: &Survey<'_>) -> bool {
    without_credentials(survey.base(), "") != survey.base()
}

/// An isolated workspace answers only at its own endpoint, so only one that is registered can be found.
fn add_isolated(
    survey: &Survey<'_>,
    protocols: &[Protocol],
    stocktaking: &mut Stocktaking<'_>,
) -> Result<(), SurveyError> {
    let prefixes = stocktaking
        .record
        .names()
        .filter_map(|name| name.split_once(':'));
    let listed: BTreeSet<String> = prefixes.map(|(prefix, _)| prefix.to_owned()).collect();
    // A backend that knows no workspaces would give all its layers at any path.
    if listed.is_empty() {
        return Ok(());
    }
    let children = survey.root().children();
    let unlisted =
        children.filter(|it| it.resource_type() == Workspace && !listed.contains(it.name()));
    for workspace in unlisted
        .take(MOST_ISOLATED)
        .map(|workspace| workspace.name())
    {
        let earlier = survey.root().inventory();
        let prefix = format!("{workspace}:");
        let was_found =
            earlier.is_some_and(|it| it.layers().any(|it| it.name().starts_with(&prefix)));
        for protocol in protocols.iter().copied() {
            let path = format!("/{}/{}", percent_encode(workspace), protocol.as_str());
            match survey.capabilities(&path, protocol) {
                Ok(offerings) => add(&mut stocktaking.record, &offerings, Some(workspace)),
                Err(error)
                    if was_found && protocol == Protocol::Wms && error.status() != Some(404) =>
                {
                    return Err(error);
                }
                Err(_) => {}
            }
        }
    }
    Ok(())
}

/// A workspace's own endpoint leaves the prefix out.
fn add(record: &mut InventoryRecord, offerings: &Offerings, workspace: Option<&str>) {
    offerings.add_namespaces_to(record);
    let Some(workspace) = workspace else {
        offerings.add_to(record);
        return;
    };
    // It also lists the global groups.
    let global: BTreeSet<String> = record
        .names()
        .filter(|it| !it.contains(':'))
        .map(str::to_owned)
        .collect();
    offerings.add_renamed_to(record, |name| {
        if name.contains(':') || global.contains(name) {
            name.to_owned()
        } else {
            format!("{workspace}:{name}")
        }
    });
}
