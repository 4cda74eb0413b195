//! One proof: requests through the gateway, and the controls which show that it could have failed.

use std::collections::BTreeSet;

use magpie_testkit::{Connection, MapBackend, Seeded, Server, report_requests, rounds};

use super::draft::{Draft, Protocol};
use super::evidence::{self, Evidence};
use super::grammar::Grammar;
use super::layer_files::LayerFiles;
use super::wire::Request;
use crate::ada;
use crate::town::{Service, ServiceType, take_inventories, with_town};

/// A proof is worth little if the gateway refuses nearly all of its requests.
const LEAST_PERCENT_REACHED: usize = 20;
/// How many requests may be sent straight to the backend before each kind of evidence is found.
const MOST_UNGUARDED: usize = 20_000;
const LEAKS_SHOWN: usize = 200;

const PLAIN_MAP: &str = "SERVICE=WMS&VERSION=1.1.1&REQUEST=GetMap&STYLES=&SRS=EPSG:4326\
    &BBOX=-9,-9,9,9&WIDTH=8&HEIGHT=8&FORMAT=image/png&LAYERS=";
const PLAIN_FEATURES: &str = "SERVICE=WFS&VERSION=1.1.0&REQUEST=GetFeature&TYPENAME=";
const PLAIN_COVERAGE: &str = "?SERVICE=WCS&VERSION=1.0.0&REQUEST=GetCoverage&CRS=EPSG:4326\
    &BBOX=-9,-9,9,9&WIDTH=8&HEIGHT=8&FORMAT=GTiff&COVERAGE=relief";
const PLAIN_TILE: &str = "SERVICE=WMTS&VERSION=1.0.0&REQUEST=GetTile&LAYER=roads&STYLE=default\
    &FORMAT=image/png&TILEMATRIX=0&TILEROW=0&TILECOL=0&TILEMATRIXSET=";

pub(super) struct Proof {
    pub(super) backend: MapBackend,
    pub(super) services: Vec<Service>,
    pub(super) project_extension: &'static str,
    /// What the backend speaks.
    pub(super) protocols: &'static [Protocol],
    pub(super) seed: u64,
    /// How many requests go through the gateway in one round.
    pub(super) requests: usize,
    /// What the same requests must find when they are sent straight to the backend.
    pub(super) unguarded: Vec<Evidence>,
}

/// A request, and who sends it where.
struct Case<'a> {
    service: &'a Service,
    is_wide: bool,
    request: Request,
}

/// A path that serves a protocol, and the prefix that layers have there.
#[derive(Clone, Copy)]
struct Endpoint {
    path: &'static str,
    prefix: &'static str,
}

impl Proof {
    pub(super) fn run(&self) {
        let server = with_town(&self.backend, &self.services).start();
        take_inventories(&server, &self.services);
        let files = LayerFiles::of(&self.backend);
        self.assert_public_layer_is_served(&server);

        let sent = rounds(self.requests);
        let answered_before = self.backend.answered();
        let leaks = self.leaks(&server, &files, sent);
        let reached = self.backend.answered() - answered_before;
        report_requests(sent, reached);
        let shown = &leaks[..leaks.len().min(LEAKS_SHOWN)];
        assert!(
            leaks.is_empty(),
            "{} leaks:\n{}",
            leaks.len(),
            shown.join("\n")
        );
        assert!(
            reached * 100 >= sent * LEAST_PERCENT_REACHED,
            "only {reached} of {sent} requests reached the backend"
        );

        // A backend that had broken down on the way would have had nothing to leak.
        self.assert_public_layer_is_served(&server);
        self.assert_unguarded_backend_leaks(&files);
    }

    /// Sends `count` requests through the gateway, and describes each that found something.
    fn leaks(&self, server: &Server, files: &LayerFiles, count: usize) -> Vec<String> {
        let wide_session = ada(server).cookie();
        let mut connection = Connection::to(server.settings.port);
        let mut dice = Seeded::new(self.seed);
        let mut leaks = Vec::new();
        for _ in 0..count {
            let case = self.next_case(&mut dice);
            let path = format!("/ows/proxy/{}", case.service.name);
            let session = case.is_wide.then_some(wide_session.as_str());
            let bytes = case
                .request
                .to_bytes(server.settings.port, &path, None, session);
            let shown = || bytes.escape_ascii().to_string();
            let reply = connection
                .exchange(&bytes)
                .unwrap_or_else(|error| panic!("no whole answer to {}: {error}", shown()));
            assert_ne!(reply.status, 504, "the backend hangs on {}", shown());
            let found = evidence::gather(&reply, files);
            if !found.is_empty() {
                let caller = if case.is_wide { "wide" } else { "narrow" };
                leaks.push(format!("{found:?} for the {caller} caller: {}", shown()));
            }
        }
        leaks
    }

    fn assert_unguarded_backend_leaks(&self, files: &LayerFiles) {
        let port = self.backend.port();
        let mut connection = Connection::to(port);
        let mut dice = Seeded::new(self.seed);
        let mut missing: BTreeSet<_> = self.unguarded.iter().collect();
        for _ in 0..MOST_UNGUARDED {
            let Case {
                service, request, ..
            } = self.next_case(&mut dice);
            let bytes = request.to_bytes(port, service.path, service.project.as_deref(), None);
            if let Ok(reply) = connection.exchange(&bytes) {
                for found in evidence::gather(&reply, files) {
                    missing.remove(&found);
                }
            }
            if missing.is_empty() {
                return;
            }
        }
        panic!("even without the gateway, no request found {missing:?}");
    }

    fn assert_public_layer_is_served(&self, server: &Server) {
        for caller in [server.anonymous(), ada(server)] {
            for service in &self.services {
                for protocol in self.protocols(service) {
                    let Endpoint { path, prefix } = self.endpoints(service, protocol)[0];
                    let rest = match protocol {
                        Protocol::Wms => format!("{path}?{PLAIN_MAP}{prefix}roads"),
                        Protocol::Wfs => format!("{path}?{PLAIN_FEATURES}{prefix}roads"),
                        Protocol::Wcs => PLAIN_COVERAGE.to_owned(),
                        Protocol::Wmts => format!("{path}?{PLAIN_TILE}{}", self.tile_grid()),
                        Protocol::Tiles => "/wmts/roads/tiny/0/0/0.png".to_owned(),
                        Protocol::Api => format!("{}/collections/roads/items", self.api_root()),
                    };
                    let target = format!("/ows/proxy/{}{rest}", service.name);
                    let reply = caller.with("Accept", "application/json").get(&target);
                    assert!(evidence::shows_roads(&reply), "{target}: {}", reply.text());
                }
            }
        }
    }

    fn next_case(&self, dice: &mut Seeded) -> Case<'_> {
        let service = &self.services[dice.below(self.services.len())];
        let protocol = dice.pick(&self.protocols(service));
        let Endpoint { path, prefix } = dice.pick(self.endpoints(service, protocol));
        let own_project = format!("town.{}", self.project_extension);
        let mut grammar = Grammar::new(dice);
        grammar.define("endpoint", path);
        grammar.define("public", &format!("{prefix}roads"));
        grammar.define("secret", &format!("{prefix}secret"));
        let is_region = service.service_type == ServiceType::Ows;
        grammar.define(
            "group",
            if is_region {
                "{group of region}"
            } else {
                "{group of town}"
            },
        );
        grammar.define("api root", self.api_root());
        grammar.define("tile grid", self.tile_grid());
        grammar.define("extension", self.project_extension);
        grammar.define(
            "own project",
            service.project.as_ref().unwrap_or(&own_project),
        );
        grammar.define(
            "style address",
            &format!("{}/style.sld", self.backend.url()),
        );
        let draft = Draft::new(&mut grammar, protocol);
        Case {
            service,
            is_wide: dice.below(2) == 0,
            request: Request::new(dice, &draft),
        }
    }

    fn protocols(&self, service: &Service) -> Vec<Protocol> {
        let mut protocols = self.protocols.to_vec();
        protocols.retain(|protocol| match service.service_type {
            ServiceType::Ows => true,
            ServiceType::Wfs => *protocol == Protocol::Wfs,
            ServiceType::GeoServer => matches!(protocol, Protocol::Wms | Protocol::Wfs),
            ServiceType::GeoServerWms => *protocol == Protocol::Wms,
        });
        protocols
    }

    fn is_mapproxy(&self) -> bool {
        self.protocols.contains(&Protocol::Tiles)
    }

    fn tile_grid(&self) -> &'static str {
        if self.is_mapproxy() {
            "tiny"
        } else {
            "EPSG:4326"
        }
    }

    fn api_root(&self) -> &'static str {
        if self.project_extension == "qgs" {
            "/wfs3"
        } else {
            "/region.map/ogcapi"
        }
    }

    fn endpoints(&self, service: &Service, protocol: Protocol) -> &'static [Endpoint] {
        match service.service_type {
            ServiceType::Ows if self.is_mapproxy() => &[Endpoint {
                path: "/service",
                prefix: "",
            }],
            ServiceType::Ows | ServiceType::Wfs => &[Endpoint {
                path: "",
                prefix: "",
            }],
            _ => geoserver_endpoints(service, protocol),
        }
    }
}

fn geoserver_endpoints(service: &Service, protocol: Protocol) -> &'static [Endpoint] {
    match protocol {
        Protocol::Wms if service.is_prefixed => &[
            Endpoint {
                path: "/wms",
                prefix: "w:",
            },
            Endpoint {
                path: "/ows",
                prefix: "w:",
            },
        ],
        Protocol::Wms => &[
            Endpoint {
                path: "/w/wms",
                prefix: "",
            },
            Endpoint {
                path: "/w/ows",
                prefix: "",
            },
        ],
        // In WFS the backends disregard a prefix.
        _ => &[
            Endpoint {
                path: "/w/wfs",
                prefix: "",
            },
            Endpoint {
                path: "/w/ows",
                prefix: "",
            },
            Endpoint {
                path: "/wfs",
                prefix: "w:",
            },
        ],
    }
}
