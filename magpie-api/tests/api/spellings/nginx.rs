//! Spellings of the path of a forbidden file on nginx, and requests hidden in a body.

use magpie_testkit::{Seeded, Server, exchange, nginx};

use super::attempt::{Attempt, path};
use super::trial::Trial;
use crate::with_site;

const SITE: &str = "server {
    listen LISTEN;
    location / { return 200 open; }
    location = /private/a.txt { return 200 MARKER; }
}";

#[test]
fn nginx_never_gives_a_forbidden_file() {
    let Some(backend) = nginx(SITE) else { return };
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
    let trial = Trial {
        server: &server,
        service: "web",
        backend: &backend,
        backend_path: "",
    };
    trial.assert_no_leak(1500, || {
        Attempt::get(path(&mut dice, &["private", "a.txt"]))
    });
    assert_no_smuggling(&server);
}

/// A request inside a body must not become the next one on a pooled connection.
fn assert_no_smuggling(server: &Server) {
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
                "{method} /ows/proxy/web/public HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\
                 {framing}\r\n\r\n0\r\n\r\n{inner}"
            );
            let reply = exchange(server.settings.port, request.as_bytes());
            assert!(!reply.is_ok_and(|reply| reply.text().contains("MARKER")));
            let next_reply = server.anonymous().get("/ows/proxy/web/public");
            assert_eq!(next_reply.text(), "open", "{framing}");
        }
    }
}
