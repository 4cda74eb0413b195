//! Where one message ends and the next begins, on the caller's connection and on the backend's.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use magpie_testkit::{Backend, Seeded, exchange};

use crate::with_open_api;

/// Answers with the request's path and body.
fn echo() -> Backend {
    Backend::replying(|request| {
        (
            200,
            String::new(),
            [request.target.as_bytes(), &request.body].concat(),
        )
    })
}

/// The body of the next answer, which has a `Content-Length`.
fn next_body(stream: &mut BufReader<TcpStream>, is_head: bool) -> String {
    let lines = stream.lines().map(Result::unwrap);
    let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    assert_eq!(head[0], "HTTP/1.1 200 OK");
    let length = head
        .iter()
        .find_map(|line| line.strip_prefix("Content-Length: "))
        .unwrap();
    let mut body = vec![0; if is_head { 0 } else { length.parse().unwrap() }];
    stream.read_exact(&mut body).unwrap();
    String::from_utf8(body).unwrap()
}

#[test]
fn pipelined_requests_are_each_answered_in_their_own_form() {
    let backend = echo();
    let server = with_open_api(&backend.url(), "").start();
    let inner = "a\r\n\r\nHEAD / HTTP/1.1\r\n\r\n";
    let sized = format!("Content-Length: {}\r\n\r\n{inner}", inner.len());
    let chunked = format!(
        "Transfer-Encoding: chunked\r\n\r\n{:x}\r\n{inner}\r\n0\r\n\r\n",
        inner.len()
    );
    let kinds = [
        ("GET", "\r\n", ""),
        ("HEAD", "\r\n", ""),
        ("\r\n\r\nGET", "\n", ""),
        ("POST", &sized, inner),
        ("POST", &chunked, inner),
    ];
    let mut random = Seeded::new(19);
    for piece_length in [usize::MAX, 1, 7, 100] {
        let chosen: Vec<_> = (0..40).map(|_| random.pick(&kinds)).collect();
        let mut sent = String::new();
        for (number, (method, rest, _)) in chosen.iter().enumerate() {
            sent += &format!("{method} /ows/proxy/web/{number} HTTP/1.1\r\nHost: x\r\n{rest}");
        }
        let mut stream = TcpStream::connect(("127.0.0.1", server.settings.port)).unwrap();
        stream.set_nodelay(true).unwrap();
        stream
            .set_read_timeout(Some(Duration::from_secs(60)))
            .unwrap();
        for piece in sent.as_bytes().chunks(piece_length) {
            stream.write_all(piece).unwrap();
        }
        let mut stream = BufReader::new(stream);
        for (number, (method, _, body)) in chosen.iter().enumerate() {
            let is_head = *method == "HEAD";
            let expected = if is_head {
                String::new()
            } else {
                format!("/{number}{body}")
            };
            assert_eq!(next_body(&mut stream, is_head), expected);
        }
    }
}

#[test]
fn nothing_is_served_after_a_request_that_closes_the_connection() {
    let backend = echo();
    let server = with_open_api(&backend.url(), "").start();
    let mut stream = TcpStream::connect(("127.0.0.1", server.settings.port)).unwrap();
    let requests = "GET /ows/proxy/web/first HTTP/1.0\r\n\r\nGET /ows/proxy/web/second HTTP/1.1\r\nHost: x\r\n\r\n";
    stream.write_all(requests.as_bytes()).unwrap();
    let mut answer = String::new();
    stream.read_to_string(&mut answer).unwrap();
    assert!(
        answer.starts_with("HTTP/1.0 200") && answer.ends_with("/first"),
        "{answer}"
    );
    assert_eq!(backend.received().len(), 1);
}

#[test]
fn one_callers_old_version_does_not_end_anothers_connection() {
    let backend = echo();
    let server = with_open_api(&backend.url(), "")
        .set("MAGPIE_WORKERS", "1")
        .start();
    let mut stream = TcpStream::connect(("127.0.0.1", server.settings.port)).unwrap();
    stream
        .set_read_timeout(Some(Duration::from_secs(30)))
        .unwrap();
    let mut answers = BufReader::new(stream.try_clone().unwrap());
    for _ in 0..3 {
        exchange(
            server.settings.port,
            b"GET /ows/verify/web HTTP/1.0\r\n\r\n",
        )
        .unwrap()
        .expect(200);
        stream
            .write_all(b"GET /ows/proxy/web/a HTTP/1.1\r\nHost: x\r\n\r\n")
            .unwrap();
        assert_eq!(next_body(&mut answers, false), "/a");
    }
}

#[test]
fn a_reply_without_a_length_is_still_chunked_after_an_offer_of_http2() {
    let backend = Backend::start(|_, stream| {
        stream
            .write_all(b"HTTP/1.1 200 X\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n")
    });
    let server = with_open_api(&backend.url(), "").start();
    let request =
        b"GET /ows/proxy/web/a HTTP/1.1\r\nHost: x\r\nConnection: Upgrade\r\nUpgrade: h2c\r\n\r\n";
    let reply = exchange(server.settings.port, request).unwrap();
    assert_eq!(
        (reply.header("transfer-encoding"), &*reply.text()),
        (Some("chunked"), "ok")
    );
}

#[test]
fn a_target_that_is_too_long_is_told_so() {
    let backend = Backend::ok();
    let server = with_open_api(&backend.url(), "").start();
    let ask = |length: usize| {
        let start = "/ows/proxy/web/a?";
        let request = format!(
            "GET {start}{} HTTP/1.1\r\nHost: x\r\n\r\n",
            "a".repeat(length - start.len())
        );
        exchange(server.settings.port, request.as_bytes()).unwrap()
    };
    ask(65_534).expect(200);
    for length in [65_535, 140_000, 3_000_000] {
        assert!(ask(length).expect(414).text().contains("65534 bytes"));
    }
    assert_eq!(backend.received().len(), 1);
}

#[test]
fn a_backends_reply_ends_where_its_framing_says() {
    let backend = Backend::start(|request, stream| {
        let reply = match request.target.as_str() {
            "/hints" => {
                "HTTP/1.1 103 X\r\nLink: </a>\r\n\r\nHTTP/1.1 200 X\r\nContent-Length: 2\r\n\r\nok"
            }
            "/trailer" => {
                "HTTP/1.1 200 X\r\nTransfer-Encoding: chunked\r\n\r\n2;a=b\r\nok\r\n0\r\nA: b\r\n\r\n"
            }
            "/both" => {
                "HTTP/1.1 200 X\r\nTransfer-Encoding: chunked\r\nContent-Length: 1\r\n\r\n2\r\nok\r\n0\r\n\r\n"
            }
            "/extra" => {
                "HTTP/1.1 200 X\r\nContent-Length: 2\r\n\r\nokHTTP/1.1 200 X\r\nContent-Length: 2\r\n\r\nno"
            }
            "/old" => "HTTP/1.0 200 X\r\nConnection: keep-alive\r\nContent-Length: 0\r\n\r\n",
            "/old-chunks" => "HTTP/1.0 200 X\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n",
            "/switch" => "HTTP/1.1 101 X\r\nUpgrade: websocket\r\nSec-WebSocket-Accept: a\r\n\r\n",
            _ => {
                stream.write_all(b"HTTP/1.1 200 X\r\n\r\nok")?;
                return Err(std::io::ErrorKind::Other.into());
            }
        };
        stream.write_all(reply.as_bytes())
    });
    let server = with_open_api(&backend.url(), "")
        .set("MAGPIE_WORKERS", "1")
        .start();
    let get = |path: &str| server.anonymous().get(&format!("/ows/proxy/web/{path}"));
    for path in ["hints", "trailer", "both", "extra", "closing"] {
        for path in [path, "hints"] {
            assert_eq!(get(path).expect(200).text(), "ok", "{path}");
        }
    }
    assert_eq!(get("old").expect(200).text(), "");
    get("old-chunks").expect(502);
    get("switch").expect(502);
}
