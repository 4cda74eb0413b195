//! WebSockets through the proxy: who may open one, and for how long.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use magpie_testkit::{Backend, Client, Python, Server, ServerBuilder};
use serde_json::json;

use crate::{ada, with_site, with_tls};

/// Greets whoever asks for a WebSocket, and then repeats what they send.
fn echo() -> Backend {
    Backend::start(|request, stream| {
        if request.header("upgrade") != Some("websocket") || request.target.ends_with("declined") {
            return stream.write_all(b"HTTP/1.1 426 X\r\nContent-Length: 0\r\n\r\n");
        }
        let head = "HTTP/1.1 101 X\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Accept: a\r\n\r\n";
        stream.write_all(format!("{head}hello").as_bytes())?;
        io::copy(&mut stream.try_clone()?, stream).map(drop)
    })
}

fn site(url: &str) -> ServerBuilder {
    with_site(&format!(
        "providers:
  lab: {{url: '{url}', type: api, gateway: {{cors_origins: ['https://listed.example']}}}}
  board: {{url: '{url}', type: access}}
  hasty: {{url: '{url}', type: access, gateway: {{timeout: 1}}}}
  tds: {{url: '{url}', type: thredds}}
permissions:
- {{service: lab, permission: read, group: lab}}
- {{service: lab, permission: write, user: ada}}
- {{service: lab, resource: look, type: route, permission: write-deny, user: ada}}
- {{service: lab, resource: blind, type: route, permission: read-deny, user: ada}}
- {{service: board, permission: access, user: ada}}
- {{service: hasty, permission: access, user: ada}}
- {{service: tds, permission: read, user: ada}}"
    ))
}

/// Sends a handshake and then `early`. Returns the status, and the connection after the head.
fn open(client: &Client, path: &str, early: &str) -> (u16, TcpStream) {
    let head = client.head("GET", &format!("/ows/proxy/{path}"), None);
    let lines = head
        .trim_end()
        .lines()
        .filter(|line| !line.starts_with("Connection:"));
    let start: String = lines.map(|line| format!("{line}\r\n")).collect();
    let upgrade = "Connection: keep-alive, Upgrade\r\nUpgrade: WebSocket\r\nSec-WebSocket-Key: a";
    let mut stream = TcpStream::connect(("127.0.0.1", client.port)).unwrap();
    stream
        .set_read_timeout(Some(Duration::from_secs(60)))
        .unwrap();
    stream
        .write_all(format!("{start}{upgrade}\r\n\r\n{early}").as_bytes())
        .unwrap();
    let mut answer = String::new();
    while !answer.ends_with("\r\n\r\n") {
        answer += &read(&mut stream, 1);
    }
    (answer[9..12].parse().unwrap(), stream)
}

fn read(stream: &mut TcpStream, length: usize) -> String {
    let mut bytes = vec![0; length];
    stream.read_exact(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

#[track_caller]
fn opened(client: &Client, path: &str) -> TcpStream {
    let (status, mut stream) = open(client, path, "early");
    assert_eq!((status, &*read(&mut stream, 10)), (101, "helloearly"));
    stream
}

#[track_caller]
fn assert_closes(mut stream: TcpStream) {
    assert_eq!(stream.read(&mut [0]).unwrap(), 0);
}

#[test]
fn one_needs_read_and_write() {
    let backend = echo();
    let server = site(&backend.url()).start();
    let ada = ada(&server);
    opened(&ada, "lab/kernel");
    opened(&ada, "board");
    assert_eq!(open(&ada, "lab/look", "").0, 403);
    assert_eq!(open(&ada, "lab/blind", "").0, 403);
    assert_eq!(open(&server.anonymous(), "board", "").0, 401);
    assert_eq!(backend.received().len(), 2);

    // Other types have none, so the backend sees a plain request.
    assert_eq!(open(&ada, "tds/fileServer/a.nc", "").0, 426);
    assert_eq!(backend.last().header("upgrade"), None);
}

#[test]
fn what_follows_a_declined_handshake_reaches_no_backend() {
    let backend = echo();
    let server = site(&backend.url()).start();
    let (status, stream) = open(
        &ada(&server),
        "lab/declined",
        "GET /blind HTTP/1.1\r\nHost: x\r\n\r\n",
    );
    assert_eq!(status, 426);
    assert_closes(stream);
    assert_eq!(backend.received().len(), 1);
}

#[test]
fn a_page_of_another_origin_cannot_open_one_with_a_cookie() {
    let backend = echo();
    let server = site(&backend.url()).start();
    let ada = ada(&server);
    opened(&ada.with("Origin", &server.url()), "board");
    opened(&ada.with("Origin", "https://listed.example"), "lab");
    let over_tls = ada
        .with("X-Forwarded-Proto", "https")
        .with("Host", "other.example");
    opened(&over_tls.with("Origin", "https://other.example"), "board");
    assert_eq!(
        open(
            &over_tls.with("Origin", "http://other.example"),
            "board",
            ""
        )
        .0,
        403
    );
    for (origin, path) in [
        ("https://listed.example", "board"),
        ("https://other.example", "lab"),
        ("null", "lab"),
    ] {
        assert_eq!(
            open(&ada.with("Origin", origin), path, "").0,
            403,
            "{origin}"
        );
    }
    opened(
        &with_token(&server, &ada)
            .0
            .with("Origin", "https://other.example"),
        "lab",
    );
}

/// A client with a new token of this user's, and the route of that token.
fn with_token(server: &Server, user: &Client) -> (Client, String) {
    let made = user
        .json("POST", "/users/current/tokens", json!({"name": "lab"}))
        .json();
    let bearer = format!("Bearer {}", made["token"]["secret"].as_str().unwrap());
    let route = format!("/users/current/tokens/{}", made["token"]["token_id"]);
    (server.anonymous().with("Authorization", &bearer), route)
}

#[test]
fn it_closes_when_its_caller_loses_access() {
    let backend = echo();
    let mut server = site(&backend.url()).start();
    let (ada, admin) = (ada(&server), server.admin());
    let mut other = opened(&ada, "board");

    let (bearer, token) = with_token(&server, &ada);
    let stream = opened(&bearer, "lab");
    ada.send("DELETE", &token, b"").expect(200);
    assert_closes(stream);

    let stream = opened(&ada, "lab");
    admin
        .send("DELETE", "/users/ada/services/lab/permissions/write", b"")
        .expect(200);
    assert_closes(stream);

    assert_closes(opened(&ada, "hasty"));

    other.write_all(b"still").unwrap();
    assert_eq!(read(&mut other, 5), "still");
    server.process.terminate();
    assert_closes(other);
    assert!(server.process.wait().success());
}

#[test]
fn a_jupyter_kernel_runs_code_with_and_without_tls() {
    let Some(python) = Python::find() else { return };
    let jupyter = python.serve("notebook");
    let Some((settings, tls_port)) = with_tls(site(&format!("{}/ows/proxy/lab", jupyter.url())))
    else {
        return;
    };
    let server = settings.start();
    let cookie = ada(&server).cookie();
    for origin in [server.url(), format!("https://127.0.0.1:{tls_port}")] {
        let url = format!("{origin}/ows/proxy/lab");
        let printed = python.run_client("notebook", &[&url, &cookie, "'a' * 500_000 + str(6 * 7)"]);
        assert_eq!(printed, "500004 aa42'\n");
    }
}
