//! The example `site-proxy`, in front of a backend that keeps what it receives.

use magpie_testkit::{Backend, Client, Process, ServerBuilder};

const SITE: &str = "
providers:
  web: {url: 'BACKEND/base', type: api}
  jobs: {url: 'BACKEND/wps', type: wps}
  tds: {url: 'BACKEND/thredds', type: thredds}
permissions:
  - {service: web, resource: /open, type: route, permission: read, group: anonymous}
  - {service: web, resource: /open, type: route, permission: write, group: anonymous}
  - {service: jobs, resource: /hello, type: process, permission: execute, group: anonymous}
  - {service: tds, permission: browse-match, group: anonymous}
  - {service: tds, resource: /public, type: directory, permission: browse, group: anonymous}
";

fn start(backend: &Backend) -> (Process, Client) {
    let program = env!("CARGO_BIN_EXE_site-proxy");
    let settings = ServerBuilder::new(program).site(&SITE.replace("BACKEND", &backend.url()));
    let port = settings.port;
    let mut command = settings.command(program);
    command.args(["site.yml", &format!("127.0.0.1:{port}")]);
    let proxy = Process::listening(&mut command, port);
    (proxy, Client::new(port))
}

#[test]
fn it_forwards_only_what_is_allowed_and_as_it_was_sent() {
    let backend = Backend::ok();
    let (_proxy, client) = start(&backend);
    for target in ["/web/closed", "/web/open/%2e%2e/closed", "/unknown/open"] {
        client.get(target).expect(403);
    }
    assert!(backend.received().is_empty());

    client
        .with("X-HTTP-Method-Override", "DELETE")
        .send("PUT", "/web/open/a%20b?x=%41", b"data")
        .expect(200);
    let received = backend.last();
    assert_eq!(received.target, "/base/open/a%20b?x=%41");
    assert_eq!(received.body, b"data");
    assert_eq!(received.header("x-http-method-override"), None);
}

#[test]
fn it_judges_the_body_where_that_names_the_resource() {
    let backend = Backend::ok();
    let (_proxy, client) = start(&backend);
    let execute = |process| {
        format!(
            r#"<Execute service="WPS" version="1.0.0"><Identifier>{process}</Identifier></Execute>"#
        )
    };
    let client = client.with("Content-Type", "text/xml");
    client
        .send("POST", "/jobs", execute("secret").as_bytes())
        .expect(403);
    client
        .send("POST", "/jobs", execute("hello").as_bytes())
        .expect(200);
    assert_eq!(backend.received().len(), 1);
    assert_eq!(backend.last().body, execute("hello").as_bytes());
}

#[test]
fn it_filters_a_catalog() {
    let catalog = r#"<catalog
        xmlns="http://www.unidata.ucar.edu/namespaces/thredds/InvCatalog/v1.0"
        xmlns:xlink="http://www.w3.org/1999/xlink">
      <catalogRef xlink:href="catalog/public/catalog.xml"/>
      <catalogRef xlink:href="catalog/private/catalog.xml"/>
    </catalog>"#;
    let backend = Backend::replying(move |_| {
        let headers = "Content-Type: application/xml".to_owned();
        (200, headers, catalog.into())
    });
    let (_proxy, client) = start(&backend);
    let text = client.get("/tds/catalog.xml").expect(200).text();
    assert!(text.contains("public"), "{text}");
    assert!(!text.contains("private"), "{text}");
}
