//! Spellings of a request for MapServer's forbidden layer.

use magpie_testkit::{Client, Python, Seeded, program};
use serde_json::json;

use super::attempt::{Attempt, as_parameters, as_xml};
use super::trial::Trial;
use crate::maps::with_maps;

const FORBIDDEN_FEATURES: &[&str] = &[
    "typename=ws:secret",
    "typename=secret",
    "typenames=ws:secret",
    "typename=ws:roads,ws:secret",
    "typename=x:secret",
    "featureid=secret.1",
    "resourceid=secret.1",
    "typename=ws:roads&featureid=secret.1",
    "typenames=ws:roads&resourceid=secret.1",
    "typenames=ws:roads&storedquery_id=urn:ogc:def:query:OGC-WFS::GetFeatureById&id=secret.1",
];

const DECOYS: &[&str] = &[
    "typename=ws:roads",
    "layers=ws:roads",
    "query_layers=ws:roads",
    "request=GetCapabilities",
    "service=WMS",
    "typename=",
    "namespace=xmlns(ws=http://example.org/ws)",
];

const FEATURE_INFO: &str = "service=WMS&version=1.1.1&request=GetFeatureInfo&styles=\
    &srs=EPSG:4326&bbox=-9,-9,9,9&width=9&height=9&x=4&y=4&info_format=text/plain";

#[test]
fn mapserver_never_gives_a_forbidden_layer() {
    let Some(python) = Python::find() else { return };
    let Some(_) = program("mapserv") else { return };
    let backend = python.serve("map");
    let server = with_maps(&backend.url()).start();
    let grant = json!({"permissions": [
        {"resource_name": "geo", "resource_type": "service"},
        {"resource_name": "ws", "resource_type": "workspace"},
        {"resource_name": "roads", "resource_type": "layer",
         "permission": "getfeatureinfo", "group": "anonymous"},
    ]});
    server
        .admin()
        .json("PATCH", "/permissions", grant)
        .expect(200);

    let mut dice = Seeded::new(1);
    let trial = Trial {
        server: &server,
        service: "geo",
        backend: &backend,
        backend_path: "",
    };
    trial.assert_no_leak(600, || attempt(&mut dice));

    let own_feature = "/ows/proxy/geo/wfs?service=WFS&version=1.1.0&request=GetFeature\
        &typename=ws:roads&featureid=roads.1";
    let reply = server.anonymous().get(own_feature).expect(200);
    assert!(reply.text().contains("Main Street"));

    let drawing = "/wms?service=WMS&request=GetCapabilities&mode=map&layer=ws:secret";
    let direct = Client::new(backend.port).get(drawing);
    assert_eq!(direct.header("content-type"), Some("image/png"));
    let guarded = server.anonymous().get(&format!("/ows/proxy/geo{drawing}"));
    assert!((400..=403).contains(&guarded.status));
}

fn attempt(dice: &mut Seeded) -> Attempt {
    let scope = dice.pick(&["", "/ws", "/geoserver"]);
    let wfs = format!("{scope}/wfs");
    match dice.below(6) {
        0 => {
            let layers = dice.pick(&[
                "layers=ws:secret&query_layers=ws:secret",
                "layers=ws:roads&query_layers=ws:secret",
                "layers=peer&query_layers=peer",
            ]);
            let pairs = format!("{FEATURE_INFO}&{layers}");
            as_parameters(dice, &format!("{scope}/wms"), &pairs, DECOYS)
        }
        1 => {
            // MapServer prefers its own interface to OWS when there is a mode.
            let pairs =
                "service=WFS&request=GetCapabilities&mode=nquery&qlayer=secret&qformat=geojson";
            as_parameters(dice, &wfs, pairs, DECOYS)
        }
        2 => {
            let query = dice.pick(&[
                "<Query typeName='ws:secret'/>",
                "<Query typeName='ws:roads'/><Query typeName='ws:secret'/>",
                "<Query typeName='ws:roads'><Filter><FeatureId fid='secret.1'/></Filter></Query>",
                "<query TYPENAME='secret'/>",
            ]);
            let query_string = dice.pick(&[
                "",
                "?request=GetCapabilities&service=WFS",
                "?typename=ws:roads",
            ]);
            let xml = format!(
                "<GetFeature service='WFS' version='1.1.0' xmlns='http://www.opengis.net/wfs'>\
                 {query}</GetFeature>"
            );
            as_xml(dice, wfs + query_string, &xml)
        }
        _ => {
            let version = dice.pick(&["1.0.0", "1.1.0", "2.0.0"]);
            let features = dice.pick(FORBIDDEN_FEATURES);
            let pairs = format!("service=WFS&request=GetFeature&version={version}&{features}");
            as_parameters(dice, &wfs, &pairs, DECOYS)
        }
    }
}
