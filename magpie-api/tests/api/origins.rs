//! Credentials stay with the gateway, and no other origin acts with them.

use magpie_runtime::basic;
use magpie_testkit::{Backend, Client, Server};
use serde_json::json;

use crate::{PASSWORD, ada, with_open_api, with_site};

const LISTED: &str = "https://maps.example.org";
const TRUSTED: &str = "https://portal.example.org";
const SIBLING: &str = "https://notebooks.example.org";

#[test]
fn a_personal_token_never_reaches_a_backend() {
    let backend = Backend::ok();
    let server = with_open_api(&backend.url(), "").start();
    let session = ada(&server);
    let created = session
        .json("POST", "/users/current/tokens", json!({"name": "t"}))
        .expect(201)
        .json();
    let token = created["token"]["secret"].as_str().unwrap();
    let arrives = |client: &Client, header: &str| {
        client
            .with("Authorization", header)
            .get("/ows/proxy/web")
            .expect(200);
        backend.last().header("authorization").is_some()
    };
    for header in [
        format!("Bearer {token}"),
        format!("bearer  {token}"),
        basic("ada", token),
        basic(token, ""),
        format!("Token token=\"{token}\""),
    ] {
        assert!(!arrives(&session, &header), "{header}");
    }
    assert!(!arrives(&server.anonymous(), &format!("Token {token}")));
    assert!(arrives(&session, "Bearer of-the-backend"));
    assert!(arrives(&session, &basic("ada", "of-the-backend")));
}

fn with_origins(backend: &Backend) -> Server {
    let url = backend.url();
    let listing = format!("gateway: {{cors_origins: ['{LISTED}', '*']}}");
    let mut yaml = format!(
        "providers:\n  app: {{url: '{url}', type: api, {listing}}}\n  \
         wps: {{url: '{url}', type: wps, {listing}}}\n  plain: {{url: '{url}', type: api}}\n\
         permissions:\n- {{service: wps, permission: execute, group: anonymous}}\n"
    );
    for service in ["app", "plain"] {
        for permission in ["read", "write"] {
            yaml +=
                &format!("- {{service: {service}, permission: {permission}, group: anonymous}}\n");
        }
    }
    with_site(&yaml)
        .set("MAGPIE_TRUSTED_ORIGINS", TRUSTED)
        .start()
}

fn from(client: &Client, origin: &str) -> Client {
    client
        .with("Origin", origin)
        .with("Sec-Fetch-Site", "same-site")
}

#[test]
fn a_service_that_lists_its_origins_takes_no_write_from_another_with_a_session() {
    let backend = Backend::ok();
    let server = with_origins(&backend);
    let session = ada(&server);
    let with_password = server
        .anonymous()
        .with("Authorization", &basic("ada", PASSWORD));
    let execute = b"<Execute><Identifier>hello</Identifier></Execute>";
    for client in [&session, &with_password] {
        for origin in [SIBLING, "null", "*"] {
            let page = from(client, origin);
            let refusal = page.send("POST", "/ows/proxy/app/x", b"x").expect(403);
            assert!(refusal.text().contains("cors_origins"));
            page.send("DELETE", "/ows/proxy/app/x", b"").expect(403);
            page.send("POST", "/ows/proxy/wps", execute).expect(403);
            let described = page
                .with("X-Forwarded-Method", "POST")
                .with("X-Forwarded-Uri", "/x");
            described.get("/ows/forward-auth/app").expect(403);
        }
        // An image or a link sends no `Origin`, and a process runs by a GET.
        let image = client.with("Sec-Fetch-Site", "same-site");
        image
            .get("/ows/proxy/wps?request=Execute&identifier=hello")
            .expect(403);
    }
    assert!(backend.received().is_empty());

    for origin in [LISTED, TRUSTED] {
        from(&session, origin)
            .send("POST", "/ows/proxy/app/x", b"x")
            .expect(200);
        from(&session, origin)
            .send("POST", "/ows/proxy/wps", execute)
            .expect(200);
    }
    session.send("POST", "/ows/proxy/app/x", b"x").expect(200);
    from(&session, SIBLING).get("/ows/proxy/app/x").expect(200);
    from(&session, SIBLING)
        .send("POST", "/ows/proxy/plain/x", b"x")
        .expect(200);
    from(&server.anonymous(), SIBLING)
        .send("POST", "/ows/proxy/app/x", b"x")
        .expect(200);
}

#[test]
fn a_page_among_the_data_runs_apart_from_our_origin() {
    // The reply's type is the last parameter of the request.
    let backend = Backend::replying(|request| {
        let headers = match request.target.rsplit_once("type=") {
            Some((_, content_type)) => format!("Content-Type: {content_type}"),
            None => String::new(),
        };
        (200, headers, b"<p>".to_vec())
    });
    let url = backend.url();
    let prefixes =
        "configuration: {data_type: {prefixes: [fileServer, dodsC, files, ncss, godiva2]}}";
    let server = with_site(&format!(
        "providers:
  tds: {{url: '{url}', type: thredds, {prefixes}}}
  trusted: {{url: '{url}', type: thredds, gateway: {{sandbox: false}}}}
  wps: {{url: '{url}', type: wps}}
  geo: {{url: '{url}', type: geoserver}}
  app: {{url: '{url}', type: api}}
  files: {{url: '{url}', type: api, gateway: {{sandbox: true}}}}"
    ))
    .start();
    let admin = server.admin();
    for (target, is_sandboxed) in [
        ("tds/fileServer/report.html?type=text/html", true),
        ("tds/files/report.html?type=TEXT/HTML;charset=utf-8", true),
        ("tds/dodsC/report.html?type=text/html", true),
        ("tds/fileServer/figure.svg?type=image/svg+xml", true),
        ("tds/fileServer/report", true),
        ("tds/fileServer/report?type=text/plain,text/html", true),
        ("tds/fileServer/report?type=*/*", true),
        ("wps?request=Execute&identifier=echo&type=text/html", true),
        (
            "geo/wms?request=GetFeatureInfo&layers=a:b&type=text/html",
            true,
        ),
        ("files/report.html?type=text/html", true),
        ("tds/fileServer/report.pdf?type=application/pdf", false),
        ("tds/catalog.html?type=text/html", false),
        ("tds/ncss/grid/a.nc/dataset.html?type=text/html", false),
        ("tds/godiva2/godiva2.html?type=text/html", false),
        ("geo/wms?request=GetMap&layers=a:b&type=text/html", false),
        ("trusted/fileServer/report.html?type=text/html", false),
        ("app/lab?type=text/html", false),
    ] {
        let reply = admin.get(&format!("/ows/proxy/{target}")).expect(200);
        let policy = reply.header("content-security-policy").unwrap_or_default();
        assert_eq!(
            policy.starts_with("sandbox allow-scripts"),
            is_sandboxed,
            "{target}"
        );
        assert!(!policy.contains("allow-same-origin"));
    }
}
