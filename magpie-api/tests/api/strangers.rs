//! Nobody waits for a stranger: a log that is not read, a body that may not pass, or a reader who stalls.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Stdio;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use magpie_testkit::{Backend, Client, Server, wait_until};

use crate::{ada, with_open_api, with_site};

/// Sends the head of a request that announces a body, and none of that.
fn announce(client: &Client, target: &str, length: usize) -> TcpStream {
    let mut stream = TcpStream::connect(("127.0.0.1", client.port)).unwrap();
    stream
        .set_read_timeout(Some(Duration::from_secs(20)))
        .unwrap();
    stream
        .write_all(client.head("POST", target, Some(length)).as_bytes())
        .unwrap();
    stream
}

/// The status of the next head on the connection, which is read to its end.
fn next_status(stream: &TcpStream) -> u16 {
    let mut lines = BufReader::with_capacity(1, stream)
        .lines()
        .map(Result::unwrap);
    let status = lines
        .next()
        .unwrap()
        .split(' ')
        .nth(1)
        .unwrap()
        .parse()
        .unwrap();
    lines.find(String::is_empty).unwrap();
    status
}

/// `wps` shows its capabilities to all and runs one process for the lab, which may also write to `web`.
fn with_processes(backend: &Backend) -> Server {
    let url = backend.url();
    with_site(&format!(
        "providers: {{wps: {{url: '{url}', type: wps}}, web: {{url: '{url}', type: api}}}}
permissions:
- {{service: wps, permission: getcapabilities, group: anonymous}}
- {{service: wps, resource: hello, permission: execute, group: lab}}
- {{service: web, permission: write, group: lab}}"
    ))
    .start()
}

#[test]
fn access_is_checked_before_a_large_body_is_read() {
    let backend = Backend::ok();
    let server = with_processes(&backend);
    for target in [
        "/groups",
        "/ows/proxy/wps",
        "/ows/verify/wps",
        "/ows/proxy/web",
    ] {
        assert_eq!(
            next_status(&announce(&server.anonymous(), target, 1 << 20)),
            401,
            "{target}"
        );
    }
    assert_eq!(
        next_status(&announce(&ada(&server), "/groups", 1 << 20)),
        403
    );

    let mut body = b"<Execute><Identifier>hello</Identifier></Execute>".to_vec();
    body.resize(1 << 20, b' ');
    ada(&server)
        .send("POST", "/ows/proxy/wps", &body)
        .expect(200);
    assert_eq!(backend.last().body, body);
}

#[test]
fn a_caller_is_told_to_continue_only_if_the_request_may_pass() {
    let backend = Backend::ok();
    let server = with_processes(&backend);
    let expecting = |client: Client| {
        client
            .with("Expect", "100-continue")
            .with("Content-Type", "application/json")
    };
    let stranger = expecting(server.anonymous());
    for target in ["/groups", "/ows/proxy/web"] {
        assert_eq!(
            next_status(&announce(&stranger, target, 10)),
            401,
            "{target}"
        );
    }
    assert_eq!(
        next_status(&announce(&stranger, "/ows/proxy/wps", 1 << 20)),
        401
    );
    assert!(backend.received().is_empty());

    for (client, target, body, status) in [
        (server.admin(), "/groups", r#"{"group_name": "new"}"#, 201),
        (ada(&server), "/ows/proxy/web", "streamed", 200),
        (
            ada(&server),
            "/ows/proxy/wps",
            r#"{"identifier": "hello"}"#,
            200,
        ),
        (
            ada(&server),
            "/ows/proxy/wps",
            r#"{"identifier": "other"}"#,
            403,
        ),
    ] {
        let mut stream = announce(&expecting(client), target, body.len());
        assert_eq!(next_status(&stream), 100, "{target}");
        stream.write_all(body.as_bytes()).unwrap();
        assert_eq!(next_status(&stream), status, "{target}");
    }
    assert_eq!(backend.received()[0].body, b"streamed");
}

#[test]
fn large_bodies_on_public_routes_crowd_out_neither_a_sign_in_nor_an_administrator() {
    let server = with_site("").start();
    let stranger = server.anonymous();
    let part = vec![b' '; (8 << 20) - 1];
    let mut held = Vec::new();
    for _ in 0..4 {
        let mut stream = announce(&stranger, "/signin", 8 << 20);
        stream.write_all(&part).unwrap();
        held.push(stream);
    }
    let mut large = br#"{"group_name": "large"}"#.to_vec();
    large.resize(1 << 20, b' ');
    wait_until("the refusal", || {
        // Whichever body finds no room is refused, and that may be one that is still arriving.
        let has_answer = |stream: &TcpStream| {
            stream.set_nonblocking(true).unwrap();
            stream.peek(&mut [0]).is_ok()
        };
        let reply = stranger.try_send("POST", "/signin", &large);
        reply.is_ok_and(|reply| reply.status == 503 && reply.text().contains("32 MiB"))
            || held.iter().any(has_answer)
    });
    ada(&server).get("/session").expect(200);
    server
        .admin()
        .with("Content-Type", "application/json")
        .send("POST", "/groups", &large)
        .expect(201);
}

#[test]
fn a_reader_who_stalls_lets_go_of_the_backend() {
    let is_let_go = Arc::new(AtomicBool::new(false));
    let told = Arc::clone(&is_let_go);
    let backend = Backend::start(move |_, stream| {
        write!(
            stream,
            "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n",
            1_u64 << 40
        )?;
        while stream.write_all(&[0; 1 << 16]).is_ok() {}
        told.store(true, Ordering::Relaxed);
        Ok(())
    });
    let server = with_open_api(&backend.url(), "gateway: {timeout: 1}").start();
    let client = server.anonymous();
    let mut stream = TcpStream::connect(("127.0.0.1", client.port)).unwrap();
    stream
        .write_all(client.head("GET", "/ows/proxy/web", None).as_bytes())
        .unwrap();
    assert_eq!(next_status(&stream), 200);

    // A reader who keeps reading may take longer than the timeout.
    let started = std::time::Instant::now();
    while started.elapsed() < Duration::from_millis(2500) {
        stream.read_exact(&mut [0; 1 << 16]).unwrap();
    }
    assert!(!is_let_go.load(Ordering::Relaxed));

    wait_until("the backend to be let go", || {
        is_let_go.load(Ordering::Relaxed)
    });
    // What was on its way arrives, and then the connection ends short of the announced length.
    let rest = std::io::copy(&mut stream.take(1 << 30), &mut std::io::sink());
    assert!(rest.is_err() || rest.is_ok_and(|length| length < 1 << 30));
}

#[test]
fn the_gateway_goes_on_deciding_while_its_log_is_not_read() {
    let settings = with_open_api("http://127.0.0.1:1", "").set("MAGPIE_WORKERS", "1");
    let (_unread, log) = std::io::pipe().unwrap();
    let mut command = settings.server_command();
    let child = command.stdout(Stdio::null()).stderr(log).spawn().unwrap();
    let _server = EndsOnDrop(child);
    let client = Client::new(settings.port);
    wait_until("the server", || {
        client.try_send("GET", "/health", b"").is_ok()
    });

    // Each of these is logged, and together they fill the pipe and the queue behind it.
    let requests = "GET /nowhere HTTP/1.1\r\nHost: x\r\n\r\n".repeat(10);
    let mut stream = TcpStream::connect(("127.0.0.1", client.port)).unwrap();
    let mut replies = BufReader::new(stream.try_clone().unwrap()).split(b'}');
    for _ in 0..1900 {
        stream.write_all(requests.as_bytes()).unwrap();
        assert_eq!(replies.by_ref().take(10).flatten().count(), 10);
    }

    client.get("/ows/verify/web").expect(200);
    let admin = client.signed_in("admin", settings.get("MAGPIE_ADMIN_PASSWORD"));
    let metrics = admin.get("/metrics").expect(200).text();
    let dropped = metrics
        .lines()
        .find_map(|line| line.strip_prefix("magpie_log_dropped_total "));
    assert!(dropped.unwrap().parse::<u32>().unwrap() > 0, "{metrics}");
}

struct EndsOnDrop(std::process::Child);

impl Drop for EndsOnDrop {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}
