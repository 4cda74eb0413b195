//! Slips in a service's `configuration`, which its type passes over in favour of a default.

use magpie_core::Service;

use crate::switches::as_switch;
use crate::text::misspelling_of;

const GEOSERVER_SWITCHES: [&str; 5] = ["api", "wcs", "wfs", "wms", "wps"];
const THREDDS_KEYS: [&str; 6] = [
    "version",
    "skip_prefix",
    "file_patterns",
    "data_roots",
    "metadata_type",
    "data_type",
];

/// A sentence for each key or value that does not do what it seems to.
pub(super) fn slips(service: &Service) -> Vec<String> {
    let known: &[&str] = match service.service_type.as_str() {
        "geoserver" => &GEOSERVER_SWITCHES,
        "thredds" => &THREDDS_KEYS,
        _ => return Vec::new(),
    };
    let mut slips = Vec::new();
    for (key, value) in service.configuration.iter().flatten() {
        let is_switch = known == GEOSERVER_SWITCHES && known.contains(&key.as_str());
        if is_switch && as_switch(value).is_none() {
            let state = if key == "wcs" { "off" } else { "on" };
            slips.push(format!(
                "{key} is neither true nor false, so it stays {state}"
            ));
        } else if let Some(meant) = misspelling_of(key, known) {
            slips.push(format!("the key {key:?} is ignored; did you mean {meant}?"));
        }
    }
    slips
}
