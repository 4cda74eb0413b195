//! Addresses in replies lead through the gateway, and refusals come in the protocol's own form.

use std::io::Write;

use magpie_testkit::{Backend, Received, Server};

use crate::{ada, with_site, with_thredds};

const FEATURES: &str = "/ows/proxy/maps?service=WFS&request=GetFeature&typeName=roads";

fn gateway(backend: &Backend) -> Server {
    let site = format!(
        "providers:
  maps: {{url: '{0}/ows', type: ows}}
  tds: {{url: '{0}/thredds', type: thredds}}
permissions:
- {{service: maps, permission: getfeature, group: lab}}
- {{service: maps, permission: getmap, group: lab}}",
        backend.url()
    );
    with_site(&site).start()
}

fn own_address(request: &Received) -> String {
    format!("http://{}", request.header("host").unwrap())
}

#[test]
fn headers_lead_through_the_gateway() {
    let backend = Backend::replying(|request| {
        let here = own_address(request);
        let headers = format!(
            "Link: <{here}/ows/wfs3?offset=2>; rel=\"next\", <https://other.example/x>; rel=license
Set-Cookie: JSESSIONID=1; Path=/ows/; HttpOnly
Set-Cookie: theme=dark; Path=/
Cache-Control: public, max-age=3600"
        );
        (200, headers, b"tile".into())
    });
    let server = gateway(&backend);
    let reply = ada(&server)
        .get("/ows/proxy/maps/wmts/roads/grid/0/0/0.png")
        .expect(200);
    let link = format!(
        "<{}/ows/proxy/maps/wfs3?offset=2>; rel=\"next\", <https://other.example/x>; rel=license",
        server.url()
    );
    assert_eq!(reply.header("link"), Some(&*link));
    let cookies = reply
        .headers
        .iter()
        .filter(|(name, _)| name == "set-cookie");
    let mut cookies: Vec<_> = cookies.map(|(_, value)| value.as_str()).collect();
    cookies.sort_unstable();
    assert_eq!(
        cookies,
        [
            "JSESSIONID=1; Path=/ows/proxy/maps; HttpOnly",
            "theme=dark; Path=/"
        ]
    );
    // Neither a shared cache nor the browser may give this tile to someone else.
    assert_eq!(reply.header("cache-control"), Some("private, max-age=3600"));
    assert_eq!(reply.header("vary"), Some("Cookie, Authorization"));

    let request = backend.last();
    assert_eq!(request.header("x-script-name"), Some("/ows/proxy/maps"));
    assert_eq!(
        request.header("x-forwarded-port"),
        Some(&*server.settings.port.to_string())
    );
}

#[test]
fn a_long_feature_collection_is_rewritten_in_constant_memory() {
    const MEGABYTES: usize = 100;
    let backend = Backend::start(|request, stream| {
        let head = format!(
            "<FeatureCollection next='{}/ows?page=2'>",
            own_address(request)
        );
        let member = format!("<member>{}</member>", "1.5 ".repeat(245)).repeat(1000);
        let end = format!(
            "<a href='{}/ows/end'/></FeatureCollection>",
            own_address(request)
        );
        let length = head.len() + MEGABYTES * member.len() + end.len();
        write!(
            stream,
            "HTTP/1.1 200 OK\r\nContent-Type: text/xml\r\nContent-Length: {length}\r\n\r\n{head}"
        )?;
        for _ in 0..MEGABYTES {
            stream.write_all(member.as_bytes())?;
        }
        stream.write_all(end.as_bytes())
    });
    let server = gateway(&backend);
    let ada = ada(&server);
    let peak_before = server.process.memory("VmHWM");
    let text = ada.get(FEATURES).expect(200).text();
    let public = format!("{}/ows/proxy/maps", server.url());
    assert!(text.starts_with(&format!("<FeatureCollection next='{public}?page=2'>")));
    assert!(text.ends_with(&format!("<a href='{public}/end'/></FeatureCollection>")));
    assert_eq!(text.matches("<member>").count(), MEGABYTES * 1000);
    let growth = server.process.memory("VmHWM") - peak_before;
    assert!(
        growth * 5 < text.len() as u64 / 1024,
        "the peak grew by {growth} KiB"
    );
}

#[test]
fn a_refusal_comes_in_the_protocols_own_form() {
    let server = gateway(&Backend::ok());
    let cases = [
        (
            "maps?service=WMS&version=1.1.1&request=GetMap&layers=a",
            "application/vnd.ogc.se_xml",
            "<ServiceExceptionReport version=\"1.1.1\">",
        ),
        (
            "maps?request=GetMap&layers=a",
            "text/xml",
            "<ServiceExceptionReport version=\"1.3.0\" xmlns=",
        ),
        (
            "maps?service=WFS&version=1.0.0&request=GetFeature",
            "text/xml",
            "<ServiceExceptionReport version=\"1.2.0\"",
        ),
        (
            "maps?service=WFS&version=2.0.0&request=GetFeature",
            "text/xml",
            "<ExceptionReport version=\"2.0.0\"",
        ),
        (
            "maps?service=WCS&version=2.0.1&request=GetCoverage",
            "text/xml",
            "opengis.net/ows/2.0",
        ),
        (
            "maps/wmts/a/grid/0/0/0.png",
            "text/xml",
            "opengis.net/ows/1.1",
        ),
        ("maps/tms/1.0.0/a", "text/xml", "<TileMapServerError>"),
        (
            "maps/wfs3/collections/a/items",
            "application/json",
            "\"description\":\"Access",
        ),
        ("tds/dodsC/a.nc.dds", "text/plain", "code = 401;"),
    ];
    for (target, content_type, text) in cases {
        let reply = server
            .anonymous()
            .get(&format!("/ows/proxy/{target}"))
            .expect(401);
        assert!(
            reply
                .header("content-type")
                .unwrap()
                .starts_with(content_type),
            "{target}"
        );
        assert!(reply.text().contains(text), "{target}: {}", reply.text());
    }
}

#[test]
fn a_catalogs_page_is_filtered_by_its_form_in_xml() {
    let backend = Backend::replying(|request| {
        let body = if request.target.ends_with(".xml") {
            "<catalog><dataset ID='1' urlPath='public/a.nc'/><dataset ID='2' urlPath='public/embargo.nc'/></catalog>"
        } else {
            "<table><tr><td><a href='catalog.html?dataset=1'>Open</a></td></tr>\
             <tr><td><a href='catalog.html?dataset=2'>Embargoed</a></td></tr></table><img src='/thredds/folder.gif'>"
        };
        (200, String::new(), body.into())
    });
    let server = with_thredds(&format!("{}/thredds", backend.url())).start();
    let page = server
        .anonymous()
        .get("/ows/proxy/tds/catalog/public/catalog.html")
        .expect(200);
    assert_eq!(
        page.text(),
        "<table><tr><td><a href='catalog.html?dataset=1'>Open</a></td></tr></table><img src='/ows/proxy/tds/folder.gif'>"
    );
}
