//! What the gateway does with the parts of an OGC request that it cannot simply pass on.

use magpie_testkit::{Backend, Server};
use serde_json::json;

use crate::with_site;

const ROADS: &str = "service=WFS&request=GetFeature&typeName=city:roads";
const IMAGE: &[u8] = b"\x89PNG\r\n\x1a\npicture";

fn start(backend: &Backend) -> Server {
    let mut yaml = format!(
        "providers: {{geo: {{url: '{}', type: geoserver}}}}\npermissions:\n\
         - {{service: geo, permission: getcapabilities, group: anonymous}}\n\
         - {{service: geo, resource: web, type: route, permission: read, group: anonymous}}\n",
        backend.url()
    );
    for permission in ["getmap", "getfeature", "describefeaturetype"] {
        yaml += &format!(
            "- {{service: geo, resource: city/roads, type: workspace/layer, \
             permission: {permission}, group: anonymous}}\n"
        );
    }
    with_site(&yaml).start()
}

#[test]
fn a_refusal_names_the_unknown_part_and_the_option_that_lets_it_pass() {
    let backend = Backend::ok();
    let server = start(&backend);
    let target = format!("/geo/wfs?{ROADS}&icon=http://localhost/a.png");
    let explained = server.admin().json(
        "POST",
        "/explain",
        json!({"user_name": "ada", "target": target}),
    );
    let replies = ["proxy", "verify"].map(|route| {
        server
            .anonymous()
            .get(&format!("/ows/{route}{target}"))
            .expect(401)
    });
    for reply in replies.into_iter().chain([explained.expect(200)]) {
        let text = reply.text();
        assert!(
            text.contains("icon") && text.contains("gateway.extra_parameters"),
            "{text}"
        );
    }
    assert!(backend.received().is_empty());
    server
        .admin()
        .get(&format!("/ows/proxy{target}"))
        .expect(200);

    let declared = json!({"gateway": {"extra_parameters": ["icon"]}});
    server
        .admin()
        .json("PATCH", "/services/geo", declared)
        .expect(200);
    server
        .anonymous()
        .get(&format!("/ows/proxy{target}"))
        .expect(200);
}

#[test]
fn a_cookie_that_is_a_parameter_is_removed_by_the_proxy_and_refused_elsewhere() {
    let backend = Backend::ok();
    let server = start(&backend);
    let client = server
        .anonymous()
        .with("Cookie", "theme=dark; %46EATUREID%3Dsecret.1; mode=map");
    let form = client.with("Content-Type", "application/x-www-form-urlencoded");

    client
        .get(&format!("/ows/proxy/geo/wfs?{ROADS}"))
        .expect(200);
    assert_eq!(backend.last().header("cookie"), Some("theme=dark"));
    form.send("POST", "/ows/proxy/geo/wfs", ROADS.as_bytes())
        .expect(200);
    assert_eq!(backend.last().header("cookie"), Some("theme=dark"));
    client.get("/ows/proxy/geo/web").expect(200);
    assert!(
        backend
            .last()
            .header("cookie")
            .unwrap()
            .contains("mode=map")
    );

    client
        .get(&format!("/ows/verify/geo/wfs?{ROADS}"))
        .expect(401);
    form.send("POST", "/ows/verify/geo/wfs", ROADS.as_bytes())
        .expect(401);
    for (asker, status) in [
        (client, 401),
        (server.anonymous().with("Cookie", "theme=dark"), 200),
    ] {
        let described = asker
            .with("X-Forwarded-Method", "GET")
            .with("X-Forwarded-Uri", &format!("/wfs?{ROADS}"));
        described.get("/ows/forward-auth/geo").expect(status);
    }
}

#[test]
fn type_names_are_repeated_under_the_key_that_every_backend_knows() {
    let backend = Backend::ok();
    let server = start(&backend);
    let query = "service=WFS&request=DescribeFeatureType&typeNames=city:roads";
    server
        .anonymous()
        .get(&format!("/ows/proxy/geo/wfs?{query}"))
        .expect(200);
    assert_eq!(
        backend.last().target,
        format!("/wfs?{query}&TYPENAME=city%3Aroads")
    );
}

#[test]
fn a_map_arrives_although_its_address_asks_for_capabilities_too() {
    let listing = "<WMS_Capabilities><Layer><Layer><Name>city:roads</Name></Layer>\
                   <Layer><Name>city:secret</Name></Layer></Layer></WMS_Capabilities>";
    let backend = Backend::replying(move |request| {
        let body = match request.target.rsplit('=').next().unwrap() {
            "image" => IMAGE.to_vec(),
            "plain" => listing.into(),
            "padded" => format!("<!--{}-->{listing}", " ".repeat(100_000)).into(),
            _ => format!("Warning: {listing}").into(),
        };
        (200, "Content-Type: image/png".to_owned(), body)
    });
    let server = start(&backend);
    let ask = |answer: &str| {
        let query = "service=WMS&request=GetCapabilities&REQUEST=GetMap&layers=city:roads";
        server
            .anonymous()
            .get(&format!("/ows/proxy/geo/wms?{query}&format={answer}"))
    };
    assert_eq!(ask("image").expect(200).body, IMAGE);
    for answer in ["plain", "padded"] {
        let shown = ask(answer).expect(200).text();
        assert!(
            shown.contains("roads") && !shown.contains("secret"),
            "{answer}"
        );
    }
    ask("malformed").expect(502);
}
