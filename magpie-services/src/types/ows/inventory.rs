//! What a flat server has, from its capabilities.

use std::collections::BTreeMap;

use magpie_core::ResourceType::Layer;
use magpie_core::{Inventory, InventoryRecord};

use super::layers::without_prefix;
use crate::discovery::{Offerings, Stocktaking, Survey, SurveyError};
use crate::ows::Protocol;

pub(super) fn take(survey: &Survey<'_>, protocols: &[Protocol]) -> Result<Inventory, SurveyError> {
    let mut stocktaking = Stocktaking::new(survey);
    // Only WMS tells the members of a group, so it is asked for the sake of tiles too.
    if protocols.iter().any(|protocol| protocol.has_groups())
        && let Some(offerings) = stocktaking.read("wms", || capabilities(survey, Protocol::Wms))?
    {
        offerings.add_to(&mut stocktaking.record);
    }
    let record = &mut stocktaking.record;
    let own_names: Vec<String> = record.names().map(str::to_owned).collect();
    let mut by_spelling = BTreeMap::new();
    for name in &own_names {
        add_spellings(record, name);
        by_spelling.insert(as_in_xml(name), name.as_str());
    }
    by_spelling.extend(own_names.iter().map(|name| (name.clone(), name.as_str())));

    for protocol in [Protocol::Wfs, Protocol::Wcs, Protocol::Wmts] {
        if !protocols.contains(&protocol) {
            continue;
        }
        let fetch = || match protocol {
            // QGIS Server's WMTS has groups among its layers. MapProxy's TMS has what holds data.
            Protocol::Wmts => survey.tile_maps("/tms/1.0.0/"),
            _ => capabilities(survey, protocol),
        };
        let source = if protocol == Protocol::Wmts {
            "tms"
        } else {
            protocol.as_str()
        };
        let offerings = stocktaking.read(source, fetch)?;
        for name in offerings.iter().flat_map(Offerings::names) {
            let bare = without_prefix(name);
            let known = by_spelling.get(name).or_else(|| by_spelling.get(bare));
            let own_name = known.copied().unwrap_or(bare);
            stocktaking.record.add_layer(own_name);
            stocktaking.record.add_other_name(own_name, name);
            stocktaking.record.add_other_name(own_name, bare);
            add_spellings(&mut stocktaking.record, own_name);
        }
    }
    stocktaking.finish()
}

pub(super) fn discover(survey: &mut Survey<'_>, protocols: &[Protocol]) -> Result<(), SurveyError> {
    let inventory = take(survey, protocols)?;
    for layer in inventory.layers() {
        // A layer that is registered under another of its names is not found a second time.
        let mut names = [layer.name()].into_iter().chain(layer.other_names());
        let registered: Vec<_> = names
            .by_ref()
            .filter(|name| survey.root().child(name).is_some())
            .collect();
        if registered.is_empty() {
            survey.add(&[without_prefix(layer.name())], Layer, Layer)?;
        }
        for name in registered {
            survey.add(&[name], Layer, Layer)?;
        }
    }
    survey.mark_complete(&[], &[Layer]);
    Ok(())
}

/// The capabilities at the service's URL, or where MapProxy has them.
fn capabilities(survey: &Survey<'_>, protocol: Protocol) -> Result<Offerings, SurveyError> {
    let at_url = survey.capabilities("", protocol);
    if at_url.is_ok() || protocol != Protocol::Wms {
        return at_url;
    }
    survey.capabilities("/service", protocol).or(at_url)
}

fn add_spellings(record: &mut InventoryRecord, name: &str) {
    let bare = without_prefix(name);
    record.add_other_name(name, bare);
    record.add_other_name(name, &as_in_xml(bare));
    record.add_other_name(name, &as_in_xml(name));
}

/// A name as QGIS Server writes it outside WMS.
fn as_in_xml(name: &str) -> String {
    name.replace(' ', "_").replace(':', "-")
}
