//! What programs and front proxies that were set up for Python Magpie rely on.

use std::io::{Read, Write};
use std::net::TcpStream;

use magpie_testkit::{Backend, Client, Server};
use serde_json::json;

use crate::{PASSWORD, ada, with_open_api, with_site, with_thredds};

/// The answer to a GET as it is on the wire.
fn raw_answer(server: &Server, target: &str) -> String {
    let mut stream = TcpStream::connect(("127.0.0.1", server.settings.port)).unwrap();
    let request = format!("GET {target} HTTP/1.1\r\nHost: h\r\nConnection: close\r\n\r\n");
    stream.write_all(request.as_bytes()).unwrap();
    let mut answer = String::new();
    stream.read_to_string(&mut answer).unwrap();
    answer
}

#[test]
fn header_names_have_capitals_also_in_proxied_replies() {
    let backend = Backend::replying(|_| (200, "x-own-name: 1\r\n".to_owned(), b"ok".to_vec()));
    let server = with_open_api(&backend.url(), "").start();
    for (target, line_start) in [
        ("/version", "\nContent-Type: "),
        ("/users", "\nWww-Authenticate: "),
        ("/ows/proxy/web/a", "\nX-Own-Name: "),
        ("/ows/proxy/web/a", "\nContent-Length: "),
    ] {
        let answer = raw_answer(&server, target);
        assert!(answer.contains(line_start), "{answer}");
    }
}

#[test]
fn the_cookie_is_secure_unless_the_call_is_direct_and_plain() {
    let is_secure = |client: Client| {
        let credentials = json!({"user_name": "ada", "password": PASSWORD});
        let reply = client.json("POST", "/signin", credentials).expect(200);
        reply.header("set-cookie").unwrap().ends_with("; Secure")
    };
    let public = with_site("")
        .set("MAGPIE_URL", "https://example.org/magpie")
        .start();
    assert!(!is_secure(public.anonymous()));
    for (name, value) in [
        ("X-Forwarded-Proto", "https"),
        ("X-Forwarded-For", "192.0.2.1"),
        ("Sec-Fetch-Site", "same-origin"),
    ] {
        assert!(is_secure(public.anonymous().with(name, value)), "{name}");
    }
    let sign_out = "GET /signout HTTP/1.1\r\nHost: Example.org:443\r\nConnection: close\r\n\r\n";
    let mut stream = TcpStream::connect(("127.0.0.1", public.settings.port)).unwrap();
    stream.write_all(sign_out.as_bytes()).unwrap();
    assert!(
        std::io::read_to_string(stream)
            .unwrap()
            .contains("; Secure")
    );

    let plain = with_site("").start();
    let with_scheme = |scheme| plain.anonymous().with("X-Forwarded-Proto", scheme);
    assert!(is_secure(with_scheme("https")));
    assert!(!is_secure(with_scheme("http")));
}

#[test]
fn under_a_prefix_the_pages_redirect_to_whole_urls() {
    let server = with_site("")
        .set("MAGPIE_URL", "https://example.org/magpie")
        .start();
    let form = format!("user_name=ada&password={PASSWORD}");
    let signed_in = server
        .anonymous()
        .with("Content-Type", "application/x-www-form-urlencoded")
        .send("POST", "/ui/login", form.as_bytes());
    let signed_out = ada(&server).get("/ui/logout");
    assert_eq!(
        [signed_in.header("location"), signed_out.header("location")],
        [
            Some("https://example.org/magpie/ui"),
            Some("https://example.org/magpie/ui/login")
        ]
    );
}

#[test]
fn the_shown_configuration_is_no_change_and_a_conflict_names_its_parts() {
    let server = with_thredds("http://localhost").start();
    let admin = server.admin();
    let configure = |configuration| {
        let change = json!({"configuration": configuration});
        admin.json("PATCH", "/services/tds", change)
    };
    let changed = configure(json!({"skip_prefix": "data"})).expect(200);
    let mut shown = changed.json()["service"]["configuration"].take();
    configure(shown.clone()).expect(400);
    shown["skip_prefix"] = "other".into();
    configure(shown).expect(200);

    for (holder, member) in [("users/ada", "user_id"), ("groups/lab", "group")] {
        let target = format!("/{holder}/services/tds/permissions");
        let grant = || admin.json("POST", &target, json!({"permission_name": "write"}));
        let granted = grant().expect(201).json();
        let conflict = grant().expect(409).json();
        assert_eq!(conflict["permission_name"], "write-allow-recursive");
        assert!(!conflict[member].is_null());
        assert_eq!(conflict[member], granted[member]);
    }

    let user = json!({"user_name": "current", "password": "short", "email": "c@example.org"});
    let refusal = admin.json("POST", "/users", user).expect(400);
    assert!(refusal.text().contains("reserved keyword"));
}

#[test]
fn the_opendap_form_shows_the_gateways_address_and_a_file_keeps_its_bytes() {
    let backend = Backend::replying(|request| {
        let host = request.header("host").unwrap();
        let dataset = request.target.trim_end_matches(".html");
        let mut page = format!("<input value=\"http://{host}{dataset}\">").into_bytes();
        // An "é" in Latin-1.
        page.push(0xe9);
        (200, "Content-Type: text/html\r\n".to_owned(), page)
    });
    let server = with_thredds(&format!("{}/thredds", backend.url())).start();
    let page = |path: &str| server.anonymous().get(&format!("/ows/proxy/tds/{path}"));
    let shown = |url: String| [format!("<input value=\"{url}\">").as_bytes(), &[0xe9]].concat();
    assert_eq!(
        page("dodsC/public/a.nc.html").body,
        shown(server.url() + "/ows/proxy/tds/dodsC/public/a.nc")
    );
    assert_eq!(
        page("fileServer/public/a.html").body,
        shown(backend.url() + "/thredds/fileServer/public/a")
    );
}

#[test]
fn the_plots_of_ncwms_go_with_getfeatureinfo() {
    let server = with_site(
        "providers: {wms: {url: 'http://localhost/ncWMS2', type: ncwms}}
permissions:
- {service: wms, resource: open, type: directory, permission: getfeatureinfo, group: anonymous}
- {service: wms, resource: drawn, type: directory, permission: getmap, group: anonymous}",
    )
    .start();
    for operation in ["GetTimeseries", "GetVerticalProfile", "GetTransect"] {
        for (folder, status) in [("open", 200), ("drawn", 401), ("closed", 401)] {
            let query = format!("REQUEST={operation}&LAYERS={folder}/a.nc/tas&LINESTRING=1+2,3+4");
            let target = format!("/ows/verify/wms/wms?{query}");
            server.anonymous().get(&target).expect(status);
        }
    }
}
