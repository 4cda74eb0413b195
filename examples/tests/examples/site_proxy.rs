use magpie_testkit::{Backend, Client, Process, ServerBuilder};

fn start(backend: &Backend) -> (Process, Client) {
    let site = "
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
    let program = env!("CARGO_BIN_EXE_site-proxy");
    let settings = ServerBuilder::new(program).site(&site.replace("BACKEND", &backend.url()));
    let (mut command, port) = (settings.command(program), settings.port);
    (
        Process::listening(
            command.args(["site.yml", &format!("127.0.0.1:{port}")]),
            port,
        ),
        Client::new(port),
    )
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
    assert_eq!(
        (&*received.target, &*received.body),
        ("/base/open/a%20b?x=%41", &b"data"[..])
    );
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
    assert_eq!(
        (backend.received().len(), backend.last().body),
        (1, execute("hello").into_bytes())
    );
}

#[test]
fn it_filters_a_catalog() {
    let catalog = r#"<catalog xmlns="http://www.unidata.ucar.edu/namespaces/thredds/InvCatalog/v1.0"
        xmlns:xlink="http://www.w3.org/1999/xlink">
      <catalogRef xlink:href="catalog/public/catalog.xml"/>
      <catalogRef xlink:href="catalog/private/catalog.xml"/>
    </catalog>"#;
    let backend = Backend::replying(move |_| {
        (
            200,
            "Content-Type: application/xml".to_owned(),
            catalog.into(),
        )
    });
    let (_proxy, client) = start(&backend);
    let text = client.get("/tds/catalog.xml").expect(200).text();
    assert!(
        text.contains("public") && !text.contains("private"),
        "{text}"
    );
}
