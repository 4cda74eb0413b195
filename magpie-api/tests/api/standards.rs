//! What RFC 9110, 9111 and 9112 ask of a gateway.

use std::io::{Read, Write};
use std::net::TcpStream;

use magpie_testkit::{Backend, exchange};

use crate::{ada, with_open_api, with_thredds};

const HOOK: &str = "hooks: [{type: response, path: '/hooked.*', target: 'hook.rhai:keep'}]";

#[test]
fn the_backend_is_told_of_us_and_never_traced() {
    let backend = Backend::ok();
    let server = with_open_api(&backend.url(), "").start();
    let client = server.anonymous();
    client.send("TRACE", "/ows/proxy/web", b"").expect(501);
    client
        .with("Max-Forwards", "0")
        .send("OPTIONS", "/ows/proxy/web", b"")
        .expect(204);
    assert!(backend.received().is_empty());
    client
        .with("Max-Forwards", "3")
        .send("OPTIONS", "/ows/proxy/web", b"")
        .expect(200);
    assert_eq!(
        ["via", "max-forwards"].map(|name| backend.last().header(name).unwrap().to_owned()),
        ["1.1 magpie", "2"]
    );
    assert_eq!(
        client
            .send("PUT", "/version", b"")
            .expect(405)
            .header("allow"),
        Some("GET, HEAD")
    );
}

#[test]
fn no_shared_cache_may_keep_what_a_session_got() {
    let backend = Backend::replying(|request| {
        let headers = match request.target.as_str() {
            "/cached" => {
                "Cache-Control: Public, max-age=60\nCache-Control: s-maxage=9\nX-Accel-Expires: 9"
            }
            _ => "",
        };
        (200, headers.to_owned(), Vec::new())
    });
    let server = with_open_api(
        &backend.url(),
        "gateway: {cors_origins: ['https://maps.example.org']}",
    )
    .start();
    let own = ada(&server).get("/ows/proxy/web/cached");
    assert_eq!(
        (own.header("cache-control"), own.header("x-accel-expires")),
        (Some("private, max-age=60"), None)
    );
    assert_eq!(
        ada(&server).get("/ows/proxy/web").header("cache-control"),
        Some("private")
    );
    let public = server.anonymous().get("/ows/proxy/web/cached");
    assert_eq!(
        (public.header("cache-control"), public.header("vary")),
        (Some("Public, max-age=60"), Some("Origin"))
    );
}

#[test]
fn a_hook_leaves_the_conditions_of_a_write_alone() {
    let backend = Backend::ok();
    let server = with_open_api(&backend.url(), HOOK)
        .file("hook.rhai", "fn keep(it) {}")
        .start();
    for (method, passed) in [("PUT", Some("*")), ("GET", None)] {
        server
            .anonymous()
            .with("If-None-Match", "*")
            .with("Range", "bytes=1-")
            .send(method, "/ows/proxy/web/hooked", b"")
            .expect(200);
        assert_eq!(
            (
                backend.last().header("if-none-match"),
                backend.last().header("range")
            ),
            (passed, None)
        );
    }
}

#[test]
fn an_offer_to_upgrade_is_ignored_and_odd_replies_are_not_relayed() {
    let backend = Backend::start(|request, stream| {
        stream.write_all(match request.target.as_str() {
            "/switches" => b"HTTP/1.1 101 X\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n",
            "/gzip" => {
                b"HTTP/1.1 200 OK\r\nTransfer-Encoding: gzip, chunked\r\n\r\n1\r\nx\r\n0\r\n\r\n"
            }
            _ => b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\npart\r\n0\r\n\r\n",
        })
    });
    let server = with_open_api(&backend.url(), "gateway: {timeout: 1}").start();
    let client = server.anonymous();
    for (protocol, method, body) in [("h2c", "POST", "sent"), ("websocket", "GET", "")] {
        let length = if body.is_empty() {
            String::new()
        } else {
            format!("Content-Length: {}\r\n", body.len())
        };
        let head = format!(
            "{method} /ows/proxy/web HTTP/1.1\r\nHost: x\r\n\
             Connection: Upgrade\r\nUpgrade: {protocol}"
        );
        let reply = exchange(
            client.port,
            format!("{head}\r\n{length}\r\n{body}").as_bytes(),
        )
        .unwrap()
        .expect(200);
        assert_eq!(
            (&*reply.text(), &*backend.last().body),
            ("part", body.as_bytes())
        );
    }
    client.get("/ows/proxy/web/switches").expect(502);
    client.get("/ows/proxy/web/gzip").expect(502);

    let mut stalled = TcpStream::connect(("127.0.0.1", client.port)).unwrap();
    stalled
        .write_all(format!("{}half", client.head("PUT", "/ows/proxy/web", Some(8))).as_bytes())
        .unwrap();
    let mut status = [0; 12];
    stalled.read_exact(&mut status).unwrap();
    assert_eq!(&status, b"HTTP/1.1 408");
}

#[test]
fn a_redirect_has_one_location_which_leads_through_the_gateway() {
    let backend = Backend::replying(|_| {
        (
            301,
            "Location: /a/\nContent-Location: /a/".to_owned(),
            Vec::new(),
        )
    });
    let reply = with_open_api(&backend.url(), "")
        .start()
        .anonymous()
        .get("/ows/proxy/web/a")
        .expect(301);
    let locations: Vec<_> = reply
        .headers
        .iter()
        .filter(|(name, _)| name.ends_with("location"))
        .map(|it| &it.1)
        .collect();
    assert_eq!(locations, ["/ows/proxy/web/a/"; 2]);
}

#[test]
fn head_does_not_tell_the_length_of_a_listing() {
    let backend = Backend::replying(|_| (200, "ETag: \"1\"".to_owned(), b"<catalog/>".to_vec()));
    let server = with_thredds(&backend.url()).start();
    let reply = server
        .anonymous()
        .send("HEAD", "/ows/proxy/tds/catalog/public/latest.xml", b"")
        .expect(200);
    assert_eq!(
        (reply.header("content-length"), reply.header("etag")),
        (None, None)
    );
}
