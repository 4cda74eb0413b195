//! The proxy as an HTTP intermediary.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use magpie_testkit::{Backend, exchange, free_port, nginx, wait_until};

use crate::{ada, certificate, with_open_api, with_thredds};

#[test]
fn refusals_say_whether_signing_in_would_help() {
    let backend = Backend::ok();
    let server = with_thredds(&backend.url()).start();
    for route in ["proxy", "verify"] {
        let target = |path| format!("/ows/{route}/tds/fileServer/{path}");
        let challenge = server.anonymous().get(&target("private/a.nc")).expect(401);
        assert!(
            challenge
                .header("www-authenticate")
                .unwrap()
                .starts_with("Basic ")
        );
        let browser = server
            .anonymous()
            .with("Sec-Fetch-Mode", "navigate")
            .get(&target("private/a.nc"))
            .expect(401);
        assert!(
            browser.header("www-authenticate").is_none() && browser.text().contains("/ui/login")
        );
        ada(&server).get(&target("other/a.nc")).expect(403);
        ada(&server).get(&target("private/a.nc")).expect(200);
    }
    assert!(
        server
            .anonymous()
            .get("/ows/proxy/%3Cnone%3E")
            .expect(400)
            .text()
            .contains("Could not find service: &lt;none&gt;")
    );
    assert_eq!(backend.received().len(), 1);
    assert_eq!(backend.last().header("cookie"), None);
}

#[test]
fn path_query_and_body_arrive_byte_for_byte_over_one_connection() {
    let backend = Backend::replying(|_| {
        (
            302,
            "Location: /elsewhere\nConnection: x-hop\nX-Hop: 1\nX-Kept: 1".to_owned(),
            vec![],
        )
    });
    let server = with_open_api(&format!("{}/base/", backend.url()), "")
        .set("MAGPIE_WORKERS", "1")
        .start();
    let client = ada(&server)
        .with("Connection", "x-drop")
        .with("X-Drop", "1")
        .with("X-HTTP-Method-Override", "DELETE");
    let target = "/a%2573//b%2Fc;v=1/?x=%41+b&&y=[0:1]";
    let reply = client
        .with("X_Forwarded_User", "root")
        .with("X-Forwarded-For", "192.0.2.1")
        .get(&format!("/ows/proxy/web{target}"))
        .expect(302);
    assert_eq!(
        (reply.header("x-kept"), reply.header("x-hop")),
        (Some("1"), None)
    );
    let seen = backend.last();
    assert_eq!(seen.target, format!("/base{target}"));
    let headers = [
        "x-drop",
        "x-http-method-override",
        "x_forwarded_user",
        "x-forwarded-for",
        "x-forwarded-prefix",
        "cookie",
    ];
    assert_eq!(
        headers.map(|name| seen.header(name)),
        [
            None,
            None,
            None,
            Some("127.0.0.1"),
            Some("/ows/proxy/web"),
            Some(&*client.cookie())
        ]
    );

    for method in ["PUT", "GET"] {
        let head = client
            .with("Transfer-Encoding", "chunked")
            .head(method, "/ows/proxy/web", None);
        exchange(
            client.port,
            format!("{head}3\r\nabc\r\n2\r\nde\r\n0\r\n\r\n").as_bytes(),
        )
        .unwrap()
        .expect(302);
        assert_eq!(backend.last().body, b"abcde");
    }
    assert_eq!((backend.received().len(), backend.connections()), (3, 1));
}

#[test]
fn ranges_and_head_pass_through_to_a_real_https_server() {
    let folder = tempfile::tempdir().unwrap();
    let port = free_port();
    let Some(authority) = certificate(folder.path()) else {
        return;
    };
    let home = folder.path().display();
    std::fs::write(folder.path().join("file"), "0123456789").unwrap();
    let tls = format!(
        "listen 127.0.0.1:{port} ssl; \
         ssl_certificate {home}/cert.pem; ssl_certificate_key {home}/key.pem;"
    );
    let Some(_nginx) = nginx(&format!("server {{ {tls} listen LISTEN; root {home}; }}")) else {
        return;
    };
    let settings = with_open_api(&format!("https://127.0.0.1:{port}"), "");
    let get = |settings: magpie_testkit::ServerBuilder| {
        settings.start().anonymous().get("/ows/proxy/web/file")
    };
    assert!(
        !get(settings.clone())
            .expect(502)
            .text()
            .contains(&port.to_string())
    );
    get(settings
        .clone()
        .set("TWITCHER_OWS_PROXY_SSL_VERIFY", "false"))
    .expect(200);

    let server = settings.set("MAGPIE_CA_FILE", &authority).start();
    let part = server
        .anonymous()
        .with("Range", "bytes=2-4")
        .get("/ows/proxy/web/file")
        .expect(206);
    assert_eq!(
        (&*part.text(), part.header("content-range")),
        ("234", Some("bytes 2-4/10"))
    );
    let head = server
        .anonymous()
        .send("HEAD", "/ows/proxy/web/file", b"")
        .expect(200);
    assert_eq!(head.header("content-length"), Some("10"));
    server
        .anonymous()
        .with("If-None-Match", head.header("etag").unwrap())
        .get("/ows/proxy/web/file")
        .expect(304);
}

#[test]
fn a_backend_that_fails_makes_our_answer_fail_visibly() {
    let backend = Backend::start(|request, stream| {
        let chunked = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\npart\r\n";
        match request.target.as_str() {
            "/whole" => return stream.write_all(format!("{chunked}0\r\n\r\n").as_bytes()),
            "/silent" => return Ok(()),
            "/stalls" => return stream.write_all(chunked.as_bytes()),
            "/short" => stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 100\r\n\r\npart")?,
            "/chunks" => stream.write_all(chunked.as_bytes())?,
            _ => {}
        }
        Err(std::io::ErrorKind::ConnectionReset.into())
    });
    let server = with_open_api(&backend.url(), "gateway: {timeout: 1}").start();
    let client = server.anonymous();
    for path in ["short", "chunks", "stalls"] {
        assert!(
            client
                .try_send("GET", &format!("/ows/proxy/web/{path}"), b"")
                .is_err(),
            "{path}"
        );
    }
    client.get("/ows/proxy/web/resets").expect(502);
    client.get("/ows/proxy/web/silent").expect(504);
    let old = exchange(client.port, b"GET /ows/proxy/web/whole HTTP/1.0\r\n\r\n").unwrap();
    assert_eq!(
        (&*old.text(), old.header("transfer-encoding")),
        ("part", None)
    );
}

#[test]
fn a_pooled_connection_that_the_backend_drops_costs_only_a_repeatable_request_a_retry() {
    thread_local!(static IS_USED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
    let backend = Backend::start(|_, stream| match IS_USED.replace(true) {
        true => Err(std::io::ErrorKind::ConnectionReset.into()),
        false => stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n"),
    });
    let server = with_open_api(&backend.url(), "")
        .set("MAGPIE_WORKERS", "1")
        .start();
    for _ in 0..3 {
        server.anonymous().get("/ows/proxy/web").expect(200);
    }
    server.anonymous().send("POST", "/ows/proxy/web", b"once");
    assert_eq!(
        backend
            .received()
            .iter()
            .filter(|request| request.method == "POST")
            .count(),
        1
    );
}

#[test]
fn the_backends_request_is_dropped_when_the_caller_goes_away() {
    let dropped = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&dropped);
    let backend = Backend::start(move |request, stream| {
        if request.target == "/begun" {
            stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 100\r\n\r\npart")?;
        }
        _ = stream.read_to_end(&mut Vec::new());
        counter.fetch_add(1, Ordering::SeqCst);
        Ok(())
    });
    let server = with_open_api(&backend.url(), "").start();
    for (number, path) in [(1, "waiting"), (2, "begun")] {
        let mut stream = TcpStream::connect(("127.0.0.1", server.settings.port)).unwrap();
        stream
            .write_all(
                server
                    .anonymous()
                    .head("GET", &format!("/ows/proxy/web/{path}"), None)
                    .as_bytes(),
            )
            .unwrap();
        wait_until("the request", || backend.received().len() == number);
        if path == "begun" {
            stream.read_exact(&mut [0; 12]).unwrap();
        }
        drop(stream);
        wait_until("the backend's connection to close", || {
            dropped.load(Ordering::SeqCst) == number
        });
    }
}
