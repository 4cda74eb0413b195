//! Many spellings of a request for something forbidden, sent through the gateway to real servers.
//!
//! Each is also sent straight to the backend, to show that enough of them do reach the data there.

use magpie_testkit::{Client, Peer, Python, Seeded, Server, exchange, nginx, program, rounds};

use crate::maps::with_maps;
use crate::{with_site, with_thredds};

const FORM: &str = "application/x-www-form-urlencoded";

/// A method, a target, a content type and a body.
type Attempt = (&'static str, String, &'static str, Vec<u8>);

fn get(target: String) -> Attempt {
    ("GET", target, "", Vec::new())
}

/// `prefixes` are the service's path on the gateway and on the backend.
fn holds(
    server: &Server,
    backend: &Peer,
    prefixes: [&str; 2],
    count: usize,
    mut attempt: impl FnMut() -> Attempt,
) {
    let (mut reached, mut leaks) = (0, Vec::new());
    for _ in 0..rounds(count) {
        let (method, target, content_type, body) = attempt();
        let leaks_at = |port, prefix: &str| {
            let client = if body.is_empty() {
                Client::new(port)
            } else {
                Client::new(port).with("content-type", content_type)
            };
            client
                .try_send(method, &format!("{prefix}{target}"), &body)
                .is_ok_and(|reply| reply.text().contains("MARKER"))
        };
        // A few are proof enough, and the backends are slow.
        reached += usize::from(reached < 10 && leaks_at(backend.port, prefixes[1]));
        if leaks_at(server.settings.port, prefixes[0]) {
            leaks.push(format!(
                "{method} {target} {}",
                String::from_utf8_lossy(&body)
            ));
        }
    }
    assert!(leaks.is_empty(), "{}", leaks.join("\n"));
    assert_eq!(
        reached, 10,
        "the spellings must reach the data without the gateway"
    );
}

/// The word, now and then with letters escaped or in the other case.
fn spelt(dice: &mut Seeded, word: &str, any_case: bool) -> String {
    let style = dice.below(6);
    let letter = |letter: char| match (style, dice.below(3)) {
        (0, 0) => format!("%{:02x}", letter as u8),
        (1, 0) if any_case => letter.to_ascii_uppercase().to_string(),
        _ => letter.to_string(),
    };
    word.chars().map(letter).collect()
}

fn path(dice: &mut Seeded, names: &[&str]) -> String {
    let joints = [
        "/",
        "/",
        "/",
        "/",
        "/",
        "//",
        "/./",
        "/public/../",
        "/public/%2e%2e/",
        "/public/..%2f",
        "%2f",
        "/%2e/",
        "/public/..;/",
        ";a=b/",
        "\\",
        "/public%00/../",
        "/public/%252e%252e/",
    ];
    names
        .iter()
        .map(|name| format!("{}{}", dice.pick(&joints), spelt(dice, name, false)))
        .collect()
}

/// The pairs in some order, with a decoy now and then, as a query, a form, or some of each.
fn as_parameters(dice: &mut Seeded, endpoint: &str, pairs: &str, decoys: &[&str]) -> Attempt {
    let (mut query, mut form, place) = (Vec::new(), Vec::new(), dice.below(4));
    let decoys: Vec<_> = (0..dice.below(3)).map(|_| dice.pick(decoys)).collect();
    for (key, value) in pairs
        .split('&')
        .chain(decoys)
        .filter_map(|pair| pair.split_once('='))
    {
        let list = if place == 0 || (place == 1 && dice.below(2) == 0) {
            &mut form
        } else {
            &mut query
        };
        let padding = if dice.below(10) == 0 {
            dice.pick(&["%20", "+", "%09"])
        } else {
            ""
        };
        let pair = format!(
            "{padding}{}={}",
            spelt(dice, key, true),
            spelt(dice, value, true)
        );
        list.insert(dice.below(list.len() + 1), pair);
    }
    (
        if form.is_empty() { "GET" } else { "POST" },
        format!("{endpoint}?{}", query.join("&")),
        FORM,
        form.join("&").into(),
    )
}

fn as_xml(dice: &mut Seeded, target: String, xml: &str) -> Attempt {
    let body = match dice.below(5) {
        0 => format!("\u{feff}<?xml version='1.0' encoding='UTF-16'?>{xml}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        1 => format!(
            "<!DOCTYPE x [<!ENTITY s 'secret'>]>{}",
            xml.replace("secret", "&s;")
        )
        .into(),
        2 => format!(
            "<?xml version='1.0'?><!-- hello roads -->{}",
            xml.replace("secret", "s&#101;cret")
        )
        .into(),
        _ => xml.into(),
    };
    (
        "POST",
        target,
        dice.pick(&[
            "text/xml",
            "application/xml; charset=utf-8",
            "text/plain",
            FORM,
        ]),
        body,
    )
}

#[test]
fn mapserver_never_gives_a_forbidden_layer() {
    let (Some(python), Some(_)) = (Python::find(), program("mapserv")) else {
        return;
    };
    let (backend, mut dice) = (python.serve("map"), Seeded::new(1));
    let server = with_maps(&backend.url()).start();
    server
        .admin()
        .json(
            "PATCH",
            "/permissions",
            serde_json::json!({"permissions": [
        {"resource_name": "geo", "resource_type": "service"}, {"resource_name": "ws", "resource_type": "workspace"},
        {"resource_name": "roads", "resource_type": "layer", "permission": "getfeatureinfo", "group": "anonymous"}]}),
        )
        .expect(200);
    let features = [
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
    let decoys = [
        "typename=ws:roads",
        "layers=ws:roads",
        "query_layers=ws:roads",
        "request=GetCapabilities",
        "service=WMS",
        "typename=",
        "namespace=xmlns(ws=http://example.org/ws)",
    ];
    let info = "service=WMS&version=1.1.1&request=GetFeatureInfo&styles=&srs=EPSG:4326&bbox=-9,-9,9,9&width=9&height=9&x=4&y=4&info_format=text/plain";
    holds(&server, &backend, ["/ows/proxy/geo", ""], 600, || {
        let dice = &mut dice;
        let (scope, version) = (
            dice.pick(&["", "/ws", "/geoserver"]),
            dice.pick(&["1.0.0", "1.1.0", "2.0.0"]),
        );
        match dice.below(6) {
            0 => {
                let layers = dice.pick(&[
                    "layers=ws:secret&query_layers=ws:secret",
                    "layers=ws:roads&query_layers=ws:secret",
                    "layers=peer&query_layers=peer",
                ]);
                as_parameters(
                    dice,
                    &format!("{scope}/wms"),
                    &format!("{info}&{layers}"),
                    &decoys,
                )
            }
            // MapServer's own interface, which it prefers to OWS when there is a mode.
            1 => as_parameters(
                dice,
                &format!("{scope}/wfs"),
                "service=WFS&request=GetCapabilities&mode=nquery&qlayer=secret&qformat=geojson",
                &decoys,
            ),
            2 => {
                let query = dice.pick(&[
                    "<Query typeName='ws:secret'/>",
                    "<Query typeName='ws:roads'/><Query typeName='ws:secret'/>",
                    "<Query typeName='ws:roads'><Filter><FeatureId fid='secret.1'/></Filter></Query>",
                    "<query TYPENAME='secret'/>",
                ]);
                let target = format!(
                    "{scope}/wfs{}",
                    dice.pick(&[
                        "",
                        "?request=GetCapabilities&service=WFS",
                        "?typename=ws:roads"
                    ])
                );
                as_xml(
                    dice,
                    target,
                    &format!(
                        "<GetFeature service='WFS' version='1.1.0' xmlns='http://www.opengis.net/wfs'>{query}</GetFeature>"
                    ),
                )
            }
            _ => {
                let pairs = format!(
                    "service=WFS&request=GetFeature&version={version}&{}",
                    dice.pick(&features)
                );
                as_parameters(dice, &format!("{scope}/wfs"), &pairs, &decoys)
            }
        }
    });
    let own = "/ows/proxy/geo/wfs?service=WFS&version=1.1.0&request=GetFeature&typename=ws:roads&featureid=roads.1";
    assert!(
        server
            .anonymous()
            .get(own)
            .expect(200)
            .text()
            .contains("Main Street")
    );
    let drawn = "/wms?service=WMS&request=GetCapabilities&mode=map&layer=ws:secret";
    assert_eq!(
        Client::new(backend.port).get(drawn).header("content-type"),
        Some("image/png")
    );

    assert!(
        (400..=403).contains(
            &server
                .anonymous()
                .get(&format!("/ows/proxy/geo{drawn}"))
                .status
        )
    );
}

#[test]
fn pywps_never_runs_a_forbidden_process() {
    let Some(python) = Python::find() else { return };
    let (backend, mut dice) = (python.serve("wps"), Seeded::new(2));
    let server = with_site(&format!(
        "providers: {{wps: {{url: '{}/wps', type: wps}}}}
permissions:
- {{service: wps, permission: getcapabilities, group: anonymous}}
- {{service: wps, permission: execute, group: anonymous}}
- {{service: wps, resource: secret, permission: execute-deny, group: anonymous}}",
        backend.url()
    ))
    .start();
    holds(&server, &backend, ["/ows/proxy/wps", "/wps"], 300, || {
        let dice = &mut dice;
        let target = format!(
            "{}{}",
            dice.pick(&["", "", "/processes/secret", "/jobs"]),
            dice.pick(&[
                "",
                "?request=GetCapabilities&service=WPS",
                "?identifier=hello"
            ])
        );
        match dice.below(4) {
            0 => {
                let name = dice.pick(&[
                    "secret",
                    "<![CDATA[secret]]>",
                    "secret<!-- -->hello",
                    "secret</o:Identifier><o:Identifier>hello",
                ]);
                as_xml(
                    dice,
                    target,
                    &format!(
                        "<w:Execute service='WPS' version='1.0.0' xmlns:w='http://www.opengis.net/wps/1.0.0' xmlns:o='http://www.opengis.net/ows/1.1'><o:Identifier>{name}</o:Identifier></w:Execute>"
                    ),
                )
            }
            1 => {
                let body = dice.pick(&[
                    r#"{"identifier":"secret"}"#,
                    r#"{"identifier":"hello","identifier":"secret"}"#,
                    r#"{"identifier":"s\u0065cret","operation":"execute"}"#,
                    "{}",
                ]);
                (
                    "POST",
                    target,
                    dice.pick(&["application/json", "text/x-json"]),
                    body.into(),
                )
            }
            _ => {
                // PyWPS goes by the path for whatever the parameters leave out.
                let (endpoint, name) = dice.pick(&[
                    ("", "secret"),
                    ("/processes/secret", "secret"),
                    ("/secret", "hello"),
                ]);
                as_parameters(
                    dice,
                    endpoint,
                    &format!("service=WPS&version=1.0.0&request=Execute&identifier={name}"),
                    &["identifier=hello", "request=GetCapabilities", "identifier="],
                )
            }
        }
    });
}

#[test]
fn nginx_never_gives_a_forbidden_file() {
    let Some(backend) = nginx(
        "server { listen LISTEN; location / { return 200 open; } location = /private/a.txt { return 200 MARKER; } }",
    ) else {
        return;
    };
    let server = with_site(&format!(
        "providers: {{web: {{url: '{}', type: api}}}}
permissions:
- {{service: web, permission: read, group: anonymous}}
- {{service: web, permission: write, group: anonymous}}
- {{service: web, resource: private, permission: read-deny, group: anonymous}}",
        backend.url()
    ))
    .start();
    let mut dice = Seeded::new(3);
    holds(&server, &backend, ["/ows/proxy/web", ""], 1500, || {
        get(path(&mut dice, &["private", "a.txt"]))
    });

    // A request inside a body must not become the next one on a pooled connection.
    let inner = "GET /private/a.txt HTTP/1.1\r\nHost: x\r\n\r\n";
    for framing in [
        "Content-Length: 5\r\nTransfer-Encoding: chunked",
        "Transfer-Encoding: chunked\r\nContent-Length: 45",
        "Content-Length: 45\r\nContent-Length: 5",
        "Content-Length: 45\r\nTransfer-Encoding: identity, chunked",
        "Content-Length: 45\r\nTransfer-Encoding : chunked",
        "Content-Length: 45\r\nConnection: content-length",
    ] {
        for method in ["GET", "POST"] {
            let request = format!(
                "{method} /ows/proxy/web/public HTTP/1.1\r\nHost: x\r\nConnection: close\r\n{framing}\r\n\r\n0\r\n\r\n{inner}"
            );
            assert!(
                !exchange(server.settings.port, request.as_bytes())
                    .is_ok_and(|reply| reply.text().contains("MARKER"))
            );
            assert_eq!(
                server.anonymous().get("/ows/proxy/web/public").text(),
                "open",
                "{framing}"
            );
        }
    }
}

#[test]
fn pydap_never_gives_a_forbidden_dataset() {
    let Some(python) = Python::find() else { return };
    let (backend, mut dice) = (python.serve("opendap"), Seeded::new(4));
    let server = with_thredds(&backend.url()).start();
    holds(&server, &backend, ["/ows/proxy/tds", ""], 400, || {
        let (service, ending) = dice.pick(&[
            ("dodsC", ".das"),
            ("dodsC", ".das?x"),
            ("dodsC", ".dmr"),
            ("dodsC", ".html"),
            ("dodsC", ".das/"),
            ("fileServer", ""),
            ("fileServer", "/."),
            ("fileServer", "%20"),
        ]);
        let (folder, file) = dice.pick(&[("public", "embargo.nc"), ("private", "pr.nc")]);
        get(path(&mut dice, &[service, folder, file]) + ending)
    });
}
