//! Real map, processing and data servers behind the gateway, and their real clients in front of it.

use std::io::Write;

use magpie_testkit::{Backend, Client, Python, ServerBuilder, free_port, nginx, program};
use serde_json::json;

use crate::{ada, with_site, with_thredds};

/// A GeoServer type, where `ws:roads` is public, and `ws:secret` and `other` are for the lab.
pub(crate) fn with_maps(url: &str) -> ServerBuilder {
    let grants = [
        layer_grants("ws/roads", "anonymous"),
        layer_grants("ws/secret", "lab"),
        layer_grants("other/streams", "lab"),
    ];
    with_site(&format!(
        "providers: {{geo: {{url: '{url}', type: geoserver, sync_type: geoserver}}}}
permissions:\n- {{service: geo, permission: getcapabilities, group: anonymous}}\n{}",
        grants.concat()
    ))
}

/// The lines of a site file that let a group read a layer.
fn layer_grants(layer: &str, group: &str) -> String {
    let mut lines = String::new();
    for permission in ["getmap", "getfeature", "describefeaturetype"] {
        lines += &format!(
            "- {{service: geo, resource: {layer}, type: workspace/layer, \
             permission: {permission}, group: {group}}}\n"
        );
    }
    lines
}

#[test]
fn owslib_sees_and_uses_only_its_own_layers() {
    let Some(python) = Python::find() else { return };
    let Some(_) = program("mapserv") else { return };
    let mapserver = python.serve("map");
    let server = with_maps(&mapserver.url()).start();
    let script = r#"
import sys
from owslib.wms import WebMapService
from owslib.wfs import WebFeatureService
base, cookie = sys.argv[1:]
def attempt(call):
    try:
        return b"MARKER" in call().read()
    except Exception:
        return "refused"
for headers in ({}, {"Cookie": cookie}):
    for path, version in (("/wms", "1.1.1"), ("/ws/wms", "1.3.0")):
        wms = WebMapService(base + path, version=version, headers=headers)
        assert all(m["url"].startswith(base + path) for o in wms.operations for m in o.methods)
        assert b"internal" not in wms.getServiceXML()
        draw = lambda name: wms.getmap(layers=[name], srs="EPSG:4326", bbox=(-20, -20, 20, 20), size=(8, 8), format="image/png")
        print([name for name in sorted(wms.contents) if ":" in name], attempt(lambda: draw("ws:roads")), attempt(lambda: draw("ws:secret")))
    for version in ("1.1.0", "2.0.0"):
        wfs = WebFeatureService(base + "/wfs", version=version, headers=headers)
        get = lambda name, method: attempt(lambda: wfs.getfeature(typename=[name], method=method))
        print(sorted(wfs.contents), [get(name, method) for name in ("ws:roads", "ws:secret") for method in ("Get", "Post")])
"#;
    insta::assert_snapshot!(python.run(
        script,
        &[
            &format!("{}/ows/proxy/geo", server.url()),
            &ada(&server).cookie()
        ]
    ));

    let feature = |name| {
        ada(&server).get(&format!(
            "/ows/proxy/geo/ws/wfs?service=WFS&version=1.1.0&request=GetFeature&typename={name}"
        ))
    };
    assert!(feature("roads").expect(200).text().contains("Main Street"));
    assert!(
        feature("other:streams")
            .expect(403)
            .text()
            .contains("LayerNotDefined")
    );
}

#[test]
fn owslib_runs_a_process_only_with_the_grant() {
    let Some(python) = Python::find() else { return };
    let pywps = python.serve("wps");
    let server = with_site(&format!(
        "providers: {{wps: {{url: '{}/wps', type: wps}}}}
permissions: [{{service: wps, permission: getcapabilities, group: anonymous}}, {{service: wps, resource: hello, permission: execute, group: lab}}]",
        pywps.url()
    ))
    .start();
    let script = r#"
import sys
from owslib.wps import SYNC, WebProcessingService
base, cookie = sys.argv[1:]
for headers in ({}, {"Cookie": cookie}):
    wps = WebProcessingService(base, headers=headers)
    try:
        job = wps.execute("hello", [("name", "Ada")], mode=SYNC)
        outcome = [job.processOutputs[0].data, b"internal" in job.response]
    except Exception:
        outcome = "refused"
    print([process.identifier for process in wps.processes], outcome)
"#;
    let printed = python.run(
        script,
        &[
            &format!("{}/ows/proxy/wps", server.url()),
            &ada(&server).cookie(),
        ],
    );
    assert_eq!(printed, "[] refused\n['hello'] [['Hello Ada'], False]\n");
    server
        .anonymous()
        .get("/ows/proxy/wps?service=WPS&version=1.0.0&request=Execute&identifier=hello")
        .expect(401);
}

#[test]
fn siphon_walks_a_filtered_catalog_and_parallel_readers_get_the_same_bytes() {
    let Some(python) = Python::find() else { return };
    let pydap = python.serve("opendap");
    let server = with_thredds(&pydap.url()).start();
    let script = r#"
import sys, requests
from siphon.catalog import TDSCatalog
def walk(catalog):
    for name, dataset in catalog.datasets.items():
        print(name.strip(), requests.get(dataset.access_urls["HTTPServer"]).status_code)
    for reference in catalog.catalog_refs.values():
        walk(reference.follow())
walk(TDSCatalog(sys.argv[1]))
"#;
    assert_eq!(
        python.run(
            script,
            &[&format!("{}/ows/proxy/tds/catalog.xml", server.url())]
        ),
        "tas.nc 200\nsnow.nc 200\n"
    );

    std::thread::scope(|scope| {
        for reader in 0..64 {
            let direct = Client::new(pydap.port);
            let guarded = server.anonymous();
            scope.spawn(move || {
                let target = format!(
                    "/dodsC/public/tas.nc.dods?tas[{}][0:19][0:{}]",
                    reader % 10,
                    reader % 30
                );
                let through_gateway = guarded.get(&format!("/ows/proxy/tds{target}"));
                assert!(through_gateway.expect(200).body == direct.get(&target).expect(200).body);
            });
        }
    });
}

#[test]
fn a_listing_is_private_decompressed_and_never_passed_on_unread() {
    let backend = Backend::replying(|request| {
        let document = b"<WMS_Capabilities><Layer><Layer><Name>ws:roads</Name></Layer>\
            <Layer><Name>ws:secret</Name></Layer></Layer></WMS_Capabilities>";
        let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        zipped.write_all(document).unwrap();
        let zipped = zipped.finish().unwrap();
        match request.target.rsplit('=').next().unwrap() {
            "zipped" => (
                200,
                "Content-Encoding: gzip\nETag: \"1\"\nCache-Control: public".to_owned(),
                zipped,
            ),
            "failing" => (500, "Content-Encoding: gzip".to_owned(), zipped),
            "brotli" => (200, "Content-Encoding: br".to_owned(), document.to_vec()),
            _ => (
                200,
                "Content-Type: text/plain".to_owned(),
                document[..110].to_vec(),
            ),
        }
    });
    let server = with_maps(&backend.url()).start();
    let get = |kind| {
        server.anonymous().with("Range", "bytes=50-").get(&format!(
            "/ows/proxy/geo/wms?request=GetCapabilities&x={kind}"
        ))
    };
    for (kind, status) in [("zipped", 200), ("failing", 500)] {
        let reply = get(kind).expect(status);
        assert_eq!(
            reply.text(),
            "<WMS_Capabilities><Layer><Layer><Name>ws:roads</Name></Layer></Layer></WMS_Capabilities>"
        );
        assert_eq!(
            ["cache-control", "etag", "content-encoding"].map(|name| reply.header(name)),
            [Some("private, no-store"), None, None]
        );
    }
    assert_eq!(backend.last().header("range"), None);
    for kind in ["brotli", "cut"] {
        assert!(!get(kind).expect(502).text().contains("secret"));
    }
}

#[test]
fn gateway_options_are_set_over_rest_and_hold_on_a_port_of_their_own() {
    let backend = Backend::ok();
    let port = free_port();
    let settings = crate::with_open_api(&backend.url(), "")
        .set("MAGPIE_GATEWAY_LISTEN", &format!("127.0.0.1:{port}"));
    let server = settings
        .set("MAGPIE_TRUSTED_PROXIES", "127.0.0.0/8")
        .start();
    let options = json!({
        "forward_session": false,
        "identity_headers": true,
        "cors_origins": ["https://maps.example"],
    });
    server
        .admin()
        .json("PATCH", "/services/web", json!({"gateway": {"timout": 1}}))
        .expect(422);
    assert_eq!(
        server
            .admin()
            .json("PATCH", "/services/web", json!({"gateway": options}))
            .json()["service"]["gateway"]["timeout"],
        300
    );

    let mut client = ada(&server);
    client.get("/ows/proxy/web").expect(404);
    client.port = port;
    client.get("/users/current").expect(404);
    client.cookies.insert("other".to_owned(), "1".to_owned());
    client
        .with("X-Forwarded-User", "root")
        .with("X-Forwarded-For", "192.0.2.1")
        .get("/ows/proxy/web")
        .expect(200);
    let seen = backend.last();
    let names = [
        "cookie",
        "x-forwarded-user",
        "x-forwarded-groups",
        "x-forwarded-for",
    ];
    assert_eq!(
        names.map(|name| seen.header(name).unwrap()),
        ["other=1", "ada", "anonymous,lab", "192.0.2.1, 127.0.0.1"]
    );

    let preflight = |origin| {
        client
            .with("Origin", origin)
            .with("Access-Control-Request-Method", "PUT")
            .send("OPTIONS", "/ows/proxy/web", b"")
    };
    assert_eq!(
        preflight("https://maps.example")
            .expect(204)
            .header("access-control-allow-origin"),
        Some("https://maps.example")
    );
    assert_eq!(
        preflight("https://other.example").header("access-control-allow-origin"),
        None
    );
}

#[test]
fn behind_the_documented_nginx_a_write_is_judged_as_a_write() {
    let backend = Backend::ok();
    let server = with_site(
        "providers: {stac: {url: 'http://localhost', type: api, gateway: {identity_headers: true}}}
permissions: [{service: stac, permission: read, group: anonymous}, {service: stac, resource: stac/items, permission: write, group: lab}]",
    )
    .start();
    let docs = std::fs::read_to_string(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../docs/forward-auth.md"
    ))
    .unwrap();
    let snippet = docs
        .split("```nginx")
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    let snippet = snippet
        .replace("http://127.0.0.1:2001", &server.url())
        .replace("http://127.0.0.1:8000", &backend.url());
    let Some(front) = nginx(&format!("server {{ listen LISTEN; {snippet} }}")) else {
        return;
    };
    let public = Client::new(front.port)
        .with("X-Forwarded-User", "root")
        .with("X-Forwarded-Method", "GET");
    let mut member = ada(&server);
    member.port = front.port;

    public.get("/stac/items").expect(200);
    assert_eq!(backend.last().header("x-forwarded-user"), None);
    public.send("POST", "/stac/items", b"{}").expect(401);
    member.send("POST", "/stac/other", b"{}").expect(403);
    member.send("POST", "/stac/items", b"{}").expect(200);
    assert_eq!(backend.last().header("x-forwarded-user"), Some("ada"));
    assert_eq!(backend.received().len(), 2);
    server
        .anonymous()
        .with("X-Forwarded-Uri", "/stac")
        .get("/ows/forward-auth/stac")
        .expect(403);
}
