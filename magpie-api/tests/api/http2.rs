//! Every limit and every reading holds over HTTP/2, where a request has other ways to say the same.

use std::io::{Read, Write};
use std::sync::atomic::{AtomicUsize, Ordering};

use magpie_testkit::{Backend, Python};

use crate::{ada, with_site, with_tls};

/// Runs lines of Python after `http2.py`, against an open API `web` and a `maps` that has `roads` open. Their second
/// argument is a cookie that opens `web/private`. Returns whether the programs for that are installed.
#[track_caller]
fn run(backend: &Backend, lines: &str) -> bool {
    let site = format!(
        "providers: {{web: {{url: '{0}', type: api}}, maps: {{url: '{0}', type: ows}}}}
permissions:
- {{service: web, permission: read, group: anonymous}}
- {{service: web, permission: write, group: anonymous}}
- {{service: web, resource: private, type: route, permission: read-deny, group: anonymous}}
- {{service: web, resource: private, permission: read, user: ada}}
- {{service: maps, resource: roads, permission: getfeature, group: anonymous}}",
        backend.url()
    );
    let settings = with_site(&site).set("MAGPIE_MAX_OWS_BODY", "1000");
    let (Some(python), Some((settings, port))) = (Python::find(), with_tls(settings)) else {
        return false;
    };
    let server = settings.start();
    let script = [include_str!("http2.py"), lines].concat();
    python.run(&script, &[&port.to_string(), &ada(&server).cookie()]);
    true
}

#[test]
fn a_body_is_judged_and_passed_on_whether_or_not_its_length_is_given() {
    let backend = Backend::replying(|request| (200, String::new(), request.body.clone()));
    let lines = r#"
query = lambda name: f"<GetFeature service='WFS'><Query typeName='{name}'/></GetFeature>".encode()
roads = "/maps?service=WFS&request=GetFeature&typeName=roads"
xml = [("content-type", "text/xml")]
assert expect(200, "POST", "/maps", xml, query("roads")) == query("roads")
expect(401, "POST", roads, xml, query("secret"))
expect(401, "GET", roads, xml, query("secret"))
expect(413, "POST", roads, xml, query("roads") + b" " * 1000)
data = bytes(range(256)) * 200
assert expect(200, "PUT", "/web/a", body=data) == data
assert expect(200, "PUT", "/web/a", [("content-length", "2")], b"ok") == b"ok"
"#;
    if run(&backend, lines) {
        assert_eq!(backend.received().len(), 3);
    }
}

#[test]
fn what_http1_would_refuse_reaches_no_backend() {
    let backend = Backend::ok();
    let lines = r#"
smuggled = b"okGET /private HTTP/1.1\r\nHost: x\r\n\r\n"
for headers, body in [
    ([("content-length", "2")], smuggled),
    ([("content-length", "99")], smuggled),
    ([("content-length", "99")], None),
    ([("content-length", "2"), ("content-length", "3")], b"ok"),
    ([("transfer-encoding", "chunked")], b"0\r\n\r\n" + smuggled),
    ([("content-type", "a/b"), ("content-type", "text/xml")], b"ok"),
    ([("host", "other")], None),
    ([("a", " b")], None),
    ([('a"', "b")], None),
]:
    assert ask("POST", "/web/a", headers, body)[0] in (400, "reset"), headers
assert ask("GET", "/web/a HTTP/1.1\r\nX: y")[0] == "reset"
expect(401, "GET", "/web/a/../private")
expect(401, "GET", "/web/private#/a")
expect(501, "TRACE", "/web/a")
expect(431, "GET", "/web/a", [(f"a{number}", "b") for number in range(100)])
assert b"65534 bytes" in expect(414, "GET", "/web/a?" + "a" * 65534)
"#;
    if run(&backend, lines) {
        assert!(backend.received().is_empty(), "{:?}", backend.received());
    }
}

#[test]
fn cookies_are_joined_and_the_authority_is_the_host() {
    let backend = Backend::ok();
    let lines = r#"
cookies = [("cookie", f"a{number}=b") for number in range(100)] + [("cookie", sys.argv[2])]
expect(200, "GET", "/web/private", cookies)
expect(200, "GET", "/web/private", [*cookies, ("host", "gateway")])
"#;
    if run(&backend, lines) {
        let seen = backend.last();
        assert!(seen.header("cookie").unwrap().starts_with("a0=b; a1=b; "));
        assert_eq!(seen.header("via"), Some("2 magpie"));
    }
}

#[test]
fn a_large_reply_arrives_whole_and_a_broken_one_is_reset() {
    let backend = Backend::start(|request, stream| {
        let framing = match request.target.as_str() {
            "/chunked" => "Transfer-Encoding: chunked\r\n\r\n500000",
            _ => "Content-Length: 5242880\r\n",
        };
        write!(stream, "HTTP/1.1 200 X\r\n{framing}\r\n")?;
        match (request.method.as_str(), request.target.as_str()) {
            ("HEAD", _) => Ok(()),
            (_, "/broken") => Err(std::io::ErrorKind::Other.into()),
            (_, "/chunked") => {
                stream.write_all(&[&vec![b'a'; 5 << 20][..], b"\r\n0\r\n\r\n"].concat())
            }
            _ => stream.write_all(&vec![b'a'; 5 << 20]),
        }
    });
    let lines = r#"
for path in ["/web/sized", "/web/chunked"]:
    assert expect(200, "GET", path) == b"a" * (5 << 20)
assert expect(200, "HEAD", "/web/sized") == b""
expect("reset", "GET", "/web/broken")
"#;
    run(&backend, lines);
}

#[test]
fn an_upload_goes_on_as_the_backend_takes_it() {
    let backend = Backend::ok();
    let lines = r#"
number = connection.get_next_available_stream_id()
connection.send_headers(number, [(":method", "PUT"), (":scheme", "https"), (":authority", "a"), (":path", "/ows/proxy/web/a")])
for _ in range(300):
    while connection.local_flow_control_window(number) < 16384:
        next_event()
    connection.send_data(number, b"")
    connection.send_data(number, b"a" * 16384)
connection.end_stream(number)
assert finish(number) == (200, b"ok")
"#;
    if run(&backend, lines) {
        assert_eq!(backend.last().length, 300 * 16384);
    }
}

#[test]
fn a_stream_that_is_reset_frees_the_backend() {
    let counter = AtomicUsize::new(0);
    let backend = Backend::start(move |request, stream| {
        if request.target == "/count" {
            return write!(
                stream,
                "HTTP/1.1 200 X\r\nContent-Length: 1\r\n\r\n{}",
                counter.load(Ordering::SeqCst)
            );
        }
        if request.target == "/begun" {
            stream.write_all(b"HTTP/1.1 200 X\r\nContent-Length: 2\r\n\r\na")?;
        }
        counter.fetch_add(1, Ordering::SeqCst);
        let closed = stream.read_exact(&mut [0]);
        counter.fetch_sub(1, Ordering::SeqCst);
        closed
    });
    let lines = r#"
import time
def wait_for(count):
    deadline = time.monotonic() + 30
    while expect(200, "GET", "/web/count") != count:
        assert time.monotonic() < deadline
numbers = [start("GET", "/web/silent"), start("GET", "/web/begun")]
wait_for(b"2")
for number in numbers:
    connection.reset_stream(number)
wait_for(b"0")
"#;
    run(&backend, lines);
}
