//! OWSLib and QGIS do their ordinary work through the gateway, and are refused nothing.

use magpie_testkit::{MapBackend, Python};
use serde_json::Value;

use crate::town::{Service, ServiceType, with_town};

const OWSLIB_SEES: &str = "\
WMS 1.1.1: ['roads'], drawn (0, 160, 0), identified Main Street
WMS 1.3.0: ['roads'], drawn (0, 160, 0), identified Main Street
WFS 1.0.0: ['roads'], 4 features, filtered ['Side Street']
WFS 1.1.0: ['roads'], 4 features, filtered ['Side Street']
";
const OWSLIB_SEES_IN_WFS_2: &str = "WFS 2.0.0: ['roads'], 4 features, filtered ['Side Street']\n";

const QGIS_SEES: &str = "\
drawn (0, 160, 0)
identified a street: True
legend has the colour: True
paged ['Main Street', 'Old Witness', 'Side Street', 'Young Witness']
filtered ['Side Street']
";
const QGIS_EDITS: &str = "\
inserted ['New Street']
updated ['Newer Street']
deleted []
";

/// Runs a client as the narrow caller: with `geoserver` for both protocols, and then with
/// `geoserverwms` and `wfs`, whose URLs name the project.
fn assert_client_prints(
    backend: &MapBackend,
    project: &str,
    expected: &str,
    run: impl Fn(&str, &str) -> String,
) {
    let services = [
        Service::new("geoserver", ServiceType::GeoServer),
        Service::new("wms", ServiceType::GeoServerWms).pinned_to(project.to_owned()),
        Service::new("wfs", ServiceType::Wfs).pinned_to(project.to_owned()),
    ];
    let mut server = with_town(backend, &services)
        .set("MAGPIE_DECISION_LOG", "decisions.log")
        .start();
    let proxy = format!("{}/ows/proxy", server.url());
    for [wms, wfs] in [["geoserver/w/wms", "geoserver/w/wfs"], ["wms/w/wms", "wfs"]] {
        let printed = run(&format!("{proxy}/{wms}"), &format!("{proxy}/{wfs}"));
        assert_eq!(printed, expected, "at {wms} and {wfs}");
    }

    // The log is whole only once the server has ended.
    server.process.terminate();
    server.process.wait();
    let log = std::fs::read_to_string(server.settings.folder().join("decisions.log")).unwrap();
    assert!(!log.is_empty());
    for line in log.lines() {
        let decision: Value = serde_json::from_str(line).unwrap();
        assert_eq!(decision["allowed"], true, "{line}");
    }
}

#[test]
fn owslib_reads_qgis_server() {
    let Some(python) = Python::find() else { return };
    let Some(backend) = MapBackend::qgis() else {
        return;
    };
    assert_client_prints(&backend, "town.qgs", OWSLIB_SEES, |wms, wfs| {
        python.run_client("owslib", &[wms, wfs, "1.0.0", "1.1.0"])
    });
}

#[test]
fn owslib_reads_mapserver() {
    let Some(python) = Python::find() else { return };
    let Some(backend) = MapBackend::mapserver() else {
        return;
    };
    let expected = [OWSLIB_SEES, OWSLIB_SEES_IN_WFS_2].concat();
    assert_client_prints(&backend, "town.map", &expected, |wms, wfs| {
        python.run_client("owslib", &[wms, wfs, "1.0.0", "1.1.0", "2.0.0"])
    });
}

#[test]
fn qgis_reads_and_edits_qgis_server() {
    let Some(python) = Python::with_qgis() else {
        return;
    };
    let Some(backend) = MapBackend::qgis() else {
        return;
    };
    let expected = [QGIS_SEES, QGIS_EDITS].concat();
    assert_client_prints(&backend, "town.qgs", &expected, |wms, wfs| {
        python.run_client("qgis", &[wms, wfs, "roads", "--edit"])
    });
}

#[test]
fn qgis_reads_mapserver() {
    let Some(python) = Python::with_qgis() else {
        return;
    };
    let Some(backend) = MapBackend::mapserver() else {
        return;
    };
    assert_client_prints(&backend, "town.map", QGIS_SEES, |wms, wfs| {
        python.run_client("qgis", &[wms, wfs, "w:roads"])
    });
}
