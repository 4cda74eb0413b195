//! Proof that nothing passes the gateway which a real map server reads as private.
//!
//! Requests are drawn from `grammar.txt`, and scattered over every place that a backend reads. Only
//! the content of each reply and the state of the data are judged, never a status.

mod draft;
mod evidence;
mod grammar;
mod layer_files;
mod run;
mod wire;

use magpie_testkit::MapBackend;

use self::draft::Protocol::{Api, Tiles, Wcs, Wfs, Wms, Wmts};
use self::evidence::Evidence;
use self::run::Proof;
use crate::town::{Service, ServiceType, region, region_of_tiles};

/// What both QGIS Server and MapServer give to a caller who meets no gateway.
const READABLE: &[Evidence] = &[
    Evidence::Attribute,
    Evidence::Colour,
    Evidence::Schema,
    Evidence::Listing,
    Evidence::OtherProject,
];

/// Every service that makes sense before a server of WMS and WFS, whose projects end in `extension`.
fn services(extension: &str) -> Vec<Service> {
    let town = format!("town.{extension}");
    let prefixed = Service::new("prefixed", ServiceType::GeoServerWms)
        .pinned_to(format!("prefixed.{extension}"));
    vec![
        Service::new("wfs", ServiceType::Wfs),
        Service::new("pinned_wfs", ServiceType::Wfs).pinned_to(town.clone()),
        Service::new("geoserver", ServiceType::GeoServer),
        Service::new("pinned_geoserver", ServiceType::GeoServer).pinned_to(town),
        Service::new("wms", ServiceType::GeoServerWms),
        Service {
            is_prefixed: true,
            ..prefixed
        },
    ]
}

#[test]
fn qgis_server_gives_and_changes_nothing_private() {
    let Some(backend) = MapBackend::qgis() else {
        return;
    };
    let proof = Proof {
        backend,
        services: services("qgs"),
        project_extension: "qgs",
        protocols: &[Wms, Wfs],
        seed: 11,
        requests: 3000,
        unguarded: [READABLE, &[Evidence::Witnesses, Evidence::Change]].concat(),
    };
    proof.run();
}

#[test]
fn mapserver_gives_nothing_private() {
    let Some(backend) = MapBackend::mapserver() else {
        return;
    };
    let proof = Proof {
        backend,
        services: services("map"),
        project_extension: "map",
        protocols: &[Wms, Wfs],
        seed: 12,
        requests: 3000,
        unguarded: READABLE.to_vec(),
    };
    proof.run();
}

#[test]
fn mapserver_as_cgi_gives_nothing_private() {
    let Some(backend) = MapBackend::mapserver_as_cgi() else {
        return;
    };
    let proof = Proof {
        backend,
        services: services("map"),
        project_extension: "map",
        protocols: &[Wms, Wfs],
        seed: 13,
        requests: 200,
        unguarded: vec![Evidence::Attribute, Evidence::Colour],
    };
    proof.run();
}

#[test]
fn mapproxy_gives_nothing_private() {
    let Some(backend) = MapBackend::mapproxy() else {
        return;
    };
    let prefixed = |name, service_type| Service {
        path: "/prefixed",
        is_prefixed: true,
        ..Service::new(name, service_type)
    };
    let proof = Proof {
        backend,
        services: vec![
            Service::new("geoserver", ServiceType::GeoServer),
            Service::new("wms", ServiceType::GeoServerWms),
            prefixed("prefixed_geoserver", ServiceType::GeoServer),
            prefixed("prefixed_wms", ServiceType::GeoServerWms),
        ],
        project_extension: "map",
        protocols: &[Wms],
        seed: 14,
        requests: 2000,
        unguarded: vec![Evidence::Attribute, Evidence::Colour, Evidence::Listing],
    };
    proof.run();
}

/// What groups, coverages and the API add to [`READABLE`].
fn readable_in_region() -> Vec<Evidence> {
    [READABLE, &[Evidence::Coverage]].concat()
}

#[test]
fn qgis_server_gives_nothing_private_in_any_protocol() {
    let Some(backend) = MapBackend::qgis() else {
        return;
    };
    let proof = Proof {
        backend,
        services: vec![region("region.qgs")],
        project_extension: "qgs",
        protocols: &[Wms, Wfs, Wcs, Wmts, Api],
        seed: 15,
        requests: 2000,
        unguarded: [&readable_in_region()[..], &[Evidence::Change]].concat(),
    };
    proof.run();
}

#[test]
fn mapserver_gives_nothing_private_in_any_protocol() {
    let Some(backend) = MapBackend::mapserver() else {
        return;
    };
    let proof = Proof {
        backend,
        services: vec![region("region.map")],
        project_extension: "map",
        protocols: &[Wms, Wfs, Wcs, Api],
        seed: 16,
        requests: 3000,
        unguarded: readable_in_region(),
    };
    proof.run();
}

#[test]
fn mapproxy_gives_nothing_private_in_any_protocol() {
    let Some(backend) = MapBackend::mapproxy() else {
        return;
    };
    let proof = Proof {
        backend,
        services: vec![region_of_tiles()],
        project_extension: "map",
        protocols: &[Wms, Wmts, Tiles],
        seed: 17,
        requests: 2000,
        unguarded: vec![Evidence::Attribute, Evidence::Colour, Evidence::Listing],
    };
    proof.run();
}
