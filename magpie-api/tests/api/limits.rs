//! The server's limits: what is just under one is served, and what is over it gets a refusal that
//! names it.

use std::io::{Read, Write};
use std::net::TcpStream;

use magpie_testkit::{Backend, Client, Reply, exchange, wait_for, wait_until};
use serde_json::json;

use crate::maps::with_maps;
use crate::{ada, with_open_api, with_site};

/// Announces a body, and sends none of it.
fn announce(client: &Client, port: u16, target: &str, length: usize) -> Reply {
    exchange(port, client.head("POST", target, Some(length)).as_bytes()).unwrap()
}

/// Whether the kernel holds bytes of a connection to that port, on either side.
fn has_bytes_in_flight(port: u16) -> bool {
    let table = std::fs::read_to_string("/proc/net/tcp").unwrap();
    let port = format!(":{port:04X} ");
    table
        .lines()
        .filter(|line| line.contains(&port))
        .any(|line| line.split_whitespace().nth(4) != Some("00000000:00000000"))
}

#[test]
fn a_rest_body_may_have_8_mib_and_128_levels() {
    let server = with_site("").start();
    let admin = server.admin().with("content-type", "application/json");
    let mut body = br#"{"group_name": "large"}"#.to_vec();
    body.resize(8 << 20, b' ');
    admin.send("POST", "/groups", &body).expect(201);
    for length in [body.len() + 1, 1 << 40] {
        let refusal = announce(&admin, server.settings.port, "/groups", length)
            .expect(413)
            .text();
        assert!(
            refusal.contains("8388608") || refusal.contains("8 MiB"),
            "{refusal}"
        );
    }
    let nested = |levels: usize| {
        format!(
            r#"{{"group_name": "deep", "x": {}{}}}"#,
            "[".repeat(levels),
            "]".repeat(levels)
        )
    };
    admin
        .send("POST", "/groups", nested(126).as_bytes())
        .expect(201);
    assert!(
        admin
            .send("POST", "/groups", nested(500_000).as_bytes())
            .expect(400)
            .text()
            .contains("128")
    );
}

#[test]
fn a_body_that_a_decision_reads_is_held_to_its_setting() {
    let backend = Backend::ok();
    let server = with_maps(&backend.url())
        .set("MAGPIE_MAX_OWS_BODY", "1000")
        .start();
    let client = server.anonymous().with("content-type", "text/xml");
    let body = format!(
        "{:1000}",
        "<GetFeature service='WFS'><Query typeName='ws:roads'/></GetFeature>"
    );
    client
        .send("POST", "/ows/proxy/geo/wfs", body.as_bytes())
        .expect(200);
    for length in [1001, 1 << 40] {
        assert!(
            announce(&client, server.settings.port, "/ows/proxy/geo/wfs", length)
                .expect(413)
                .text()
                .contains("1000")
        );
    }
}

#[test]
fn a_tree_may_be_100_deep_and_a_user_may_have_200_tokens() {
    let server = with_open_api("http://127.0.0.1:1", "").start();
    let admin = server.admin();
    let ada = ada(&server);
    let add = |parent| {
        admin.json(
            "POST",
            "/services/web/resources",
            json!({"resource_name": "a", "resource_type": "route", "parent_id": parent}),
        )
    };
    let deepest = (0..100).fold(json!(null), |parent, _| {
        add(parent).expect(201).json()["resource"]["resource_id"].take()
    });
    assert!(add(deepest).expect(422).text().contains("100"));
    admin.get("/services/web/resources").expect(200);

    let token = |number| {
        ada.json(
            "POST",
            "/users/current/tokens",
            json!({"name": format!("t{number}")}),
        )
    };
    for number in 0..200 {
        token(number).expect(201);
    }
    let refusal = token(200);
    assert!(
        refusal.status >= 400 && refusal.text().contains("200"),
        "{}",
        refusal.text()
    );
}

#[test]
fn a_body_of_many_small_values_is_refused_before_it_is_parsed() {
    let server = with_site("").start();
    let list = |count: usize| {
        json!({
            "user_name": "ada",
            "password": crate::PASSWORD,
            "x": vec![0; count - 3],
        })
    };
    server
        .anonymous()
        .json("POST", "/signin", list(10_000))
        .expect(200);
    assert!(
        server
            .anonymous()
            .json("POST", "/signin", list(10_001))
            .expect(413)
            .text()
            .contains("10000 values")
    );
    server
        .anonymous()
        .send("POST", "/signin", "a=b&".repeat(10_000).as_bytes())
        .expect(413);
    server
        .admin()
        .json(
            "POST",
            "/groups",
            json!({"group_name": "large", "x": vec![0; 100_000]}),
        )
        .expect(201);
}

#[test]
fn bodies_that_are_read_may_hold_512_mib_between_them_and_anonymous_ones_half() {
    let backend = Backend::replying(|_| {
        (
            200,
            String::new(),
            format!("<WMS_Capabilities/>{}", " ".repeat(1 << 20)).into(),
        )
    });
    let server = with_maps(&backend.url()).start();
    let anonymous = server.anonymous().with("content-type", "text/xml");
    let admin = server.admin().with("content-type", "text/xml");
    let hold = |client: &Client, size: usize| {
        let mut stream = TcpStream::connect(("127.0.0.1", client.port)).unwrap();
        let head = client.head("POST", "/ows/proxy/geo/wfs", Some(size + 1));
        stream.write_all(head.as_bytes()).unwrap();
        stream.write_all(&vec![b' '; size]).unwrap();
        stream
    };
    let probe = |client: &Client, size: usize| {
        let mut body =
            b"<GetFeature service='WFS'><Query typeName='ws:roads'/></GetFeature>".to_vec();
        body.resize(size, b' ');
        client.send("POST", "/ows/proxy/geo/wfs", &body)
    };
    let large = (32 << 10) + 1;

    let mut held = Vec::new();
    for (client, limit) in [(&anonymous, "256 MiB"), (&admin, "512 MiB")] {
        held.extend((0..3).map(|_| hold(client, 64 << 20)));
        probe(client, large).expect(200);
        held.push(hold(client, (64 << 20) - 10));
        // A probe that came before the last part would crowd that out.
        wait_until("the bodies to arrive", || !has_bytes_in_flight(client.port));
        let refusal = wait_for("the refusal", || {
            Some(probe(client, large)).filter(|reply| reply.status == 503)
        });
        assert!(refusal.text().contains(limit) && refusal.header("retry-after").is_some());

        // Neither an ordinary request nor a listing needs their room.
        probe(client, large - 1).expect(200);
        client
            .get("/ows/proxy/geo/wms?service=WMS&request=GetCapabilities")
            .expect(200);
    }
    drop(held);
    wait_until("room again", || probe(&anonymous, large).status == 200);
}

#[test]
fn a_listing_over_256_mib_is_never_passed_on() {
    let backend = Backend::start(|request, stream| {
        let framing = if request.target.contains("announced") {
            "Content-Length: 268435457"
        } else {
            "Connection: close"
        };
        write!(
            stream,
            "HTTP/1.1 200 OK\r\n{framing}\r\n\r\n\
             <WMS_Capabilities><Layer><Name>ws:secret</Name></Layer>"
        )?;
        let blanks = vec![b' '; 1 << 20];
        for _ in 0..257 {
            stream.write_all(&blanks)?;
        }
        Ok(())
    });
    let server = with_maps(&backend.url()).start();
    for kind in ["announced", "streamed"] {
        let reply = server
            .anonymous()
            .get(&format!(
                "/ows/proxy/geo/wms?request=GetCapabilities&{kind}"
            ))
            .expect(502);
        assert!(reply.text().contains("256 MiB") && !reply.text().contains("secret"));
    }
}

#[test]
fn headers_that_come_too_slowly_get_408_on_any_request_of_a_connection() {
    let server = with_site("").start();
    let streams = ["", "HEAD /health HTTP/1.1\r\nHost: x\r\n\r\n"].map(|earlier| {
        let mut stream = TcpStream::connect(("127.0.0.1", server.settings.port)).unwrap();
        write!(stream, "{earlier}GET /health HTTP/1.1\r\nHo").unwrap();
        stream
    });
    for mut stream in streams {
        let mut text = String::new();
        stream.read_to_string(&mut text).unwrap();
        assert!(text.contains("HTTP/1.1 408"), "{text}");
    }
}

#[test]
fn a_hook_is_stopped_before_it_holds_much_memory() {
    let backend = Backend::replying(|_| {
        (
            200,
            String::new(),
            json!(vec![0; 400_001]).to_string().into(),
        )
    });
    let script = r#"
        fn parse(it) { it.response_json(); }
        fn headers(it) { for n in 0..99999 { it.set_response_header("x" + n, "v"); } }
    "#;
    let hooks = ["parse", "headers"]
        .map(|name| format!("{{type: response, path: /{name}, target: 'h.rhai:{name}'}}"));
    let server = with_open_api(&backend.url(), &format!("hooks: [{}]", hooks.join(",")))
        .file("h.rhai", script)
        .start();
    for (name, cause) in [
        ("parse", "limit of 400000 values"),
        ("headers", "256 headers"),
    ] {
        server
            .anonymous()
            .get(&format!("/ows/proxy/web/{name}"))
            .expect(502);
        server.process.output_with(cause);
    }
}
