//! An operator's slip, or a backend's, never opens data in silence.

use std::process::Command;

use magpie_testkit::{
    Backend, Client, Process, Reply, Server, ServerBuilder, free_port, nginx, program, wait_until,
};
use serde_json::json;

use crate::{ada, with_open_api, with_site};

/// The services `one` and `two`, whose hooks add their names to the reply.
fn with_two_hooked(backend: &Backend) -> ServerBuilder {
    let service = |name: &str| {
        let hook = json!({"type": "response", "path": ".*", "target": format!("sign.rhai:{name}")});
        json!({"url": backend.url(), "type": "api", "hooks": [hook]})
    };
    let script = r#"
        fn one(it) { it.set_response_text(it.response_text() + " one"); }
        fn two(it) { it.set_response_text(it.response_text() + " two"); }
    "#;
    let providers = json!({"one": service("one"), "two": service("two")});
    with_site(&format!("providers: {providers}")).file("sign.rhai", script)
}

fn rename(admin: &Client, from: &str, to: &str) {
    let path = format!("/services/{from}");
    admin
        .json("PATCH", &path, json!({"service_name": to}))
        .expect(200);
}

fn read(admin: &Client, service: &str) -> String {
    admin
        .get(&format!("/ows/proxy/{service}/x"))
        .expect(200)
        .text()
}

#[test]
fn hooks_follow_a_rename_across_a_restart() {
    let backend = Backend::ok();
    let settings = with_two_hooked(&backend);
    let server = settings.start();
    rename(&server.admin(), "one", "moved");
    assert_eq!(read(&server.admin(), "moved"), "ok one");
    drop(server);

    let server = settings.start();
    let admin = server.admin();
    assert_eq!(read(&admin, "moved"), "ok one");
    assert_eq!(read(&admin, "one"), "ok one");
    assert_eq!(read(&admin, "two"), "ok two");
}

#[test]
fn hooks_follow_a_service_that_was_made_anew_or_took_a_hooked_name() {
    let backend = Backend::ok();
    let settings = with_two_hooked(&backend);
    let server = settings.start();
    let admin = server.admin();
    for name in ["one", "two"] {
        admin
            .send("DELETE", &format!("/services/{name}"), b"")
            .expect(200);
    }
    let new = json!({"service_name": "one", "service_type": "api", "service_url": backend.url()});
    admin.json("POST", "/services", new).expect(201);
    rename(&admin, "one", "two");
    wait_until("both hooks run", || read(&admin, "two") == "ok one two");
    rename(&admin, "two", "three");
    wait_until("both hooks follow", || {
        read(&admin, "three") == "ok one two"
    });
    drop(server);

    assert_eq!(read(&settings.start().admin(), "three"), "ok one two");
}

#[test]
fn hooks_follow_a_rename_that_no_server_with_them_saw() {
    let backend = Backend::ok();
    let settings = with_two_hooked(&backend);
    drop(settings.start().admin());

    let without_hooks = settings.clone().set("MAGPIE_CONFIG_PATH", "").start();
    let admin = without_hooks.admin();
    rename(&admin, "one", "old");
    rename(&admin, "two", "one");
    rename(&admin, "one", "new");
    drop(without_hooks);

    assert_eq!(read(&settings.start().admin(), "new"), "ok one two");
}

/// The CORS headers of a reply, as sorted lines.
fn cors_headers(reply: &Reply) -> Vec<String> {
    let mut lines = Vec::new();
    for (name, value) in &reply.headers {
        if name.starts_with("access-control-") || name == "timing-allow-origin" {
            lines.push(format!("{name}: {value}"));
        }
    }
    lines.sort();
    lines
}

#[test]
fn a_list_of_origins_overrules_a_generous_backend() {
    const GENEROUS: [&str; 5] = [
        "access-control-allow-credentials: true",
        "access-control-allow-methods: PUT",
        "access-control-allow-origin: https://blog.test",
        "access-control-expose-headers: X-Count",
        "timing-allow-origin: *",
    ];
    let backend = Backend::replying(|_| (200, GENEROUS.join("\n"), Vec::new()));
    let start = |origins: &str| {
        with_open_api(
            &backend.url(),
            &format!("gateway: {{cors_origins: [{origins}]}}"),
        )
        .start()
    };
    let ask = |server: &Server, method: &str, origin: &str| {
        let page = server
            .anonymous()
            .with("Origin", origin)
            .with("Access-Control-Request-Method", "PUT");
        cors_headers(&page.send(method, "/ows/proxy/web/x", b"").expect(200))
    };
    let listing = start("'https://maps.test'");
    let silent = start("");
    for method in ["GET", "OPTIONS"] {
        assert_eq!(ask(&listing, method, "https://blog.test"), [""; 0]);
        assert_eq!(ask(&silent, method, "https://blog.test"), GENEROUS);
    }
    let listed = ask(&listing, "GET", "https://maps.test").concat();
    assert!(listed.contains("origin: https://maps.test") && listed.contains("X-Count"));
    let any = ask(&start("'*'"), "GET", "https://blog.test").concat();
    assert!(any.contains("control-allow-origin: *") && !any.contains("credentials"));
}

fn start_with_stac() -> Server {
    with_site(
        "providers: {stac: {url: 'http://localhost', type: api, gateway: {identity_headers: true}}}
permissions: [{service: stac, permission: read, group: anonymous}]",
    )
    .start()
}

/// The manual's block in that language, with the test's addresses.
fn documented(language: &str, server: &Server, backend: &Backend) -> String {
    let manual = include_str!("../../../docs/forward-auth.md");
    let (_, rest) = manual.split_once(&format!("```{language}\n")).unwrap();
    let (block, _) = rest.split_once("```").unwrap();
    block
        .replace("127.0.0.1:2001", server.url().trim_start_matches("http://"))
        .replace(
            "127.0.0.1:8000",
            backend.url().trim_start_matches("http://"),
        )
}

fn assert_no_made_up_identity(front_port: u16, server: &Server, backend: &Backend) {
    let mut member = ada(server);
    member.port = front_port;
    for (field, true_value) in [
        ("user", "ada"),
        ("email", "ada@example.org"),
        ("groups", "lab"),
    ] {
        // What a backend sees to which `-`, `_` and `.` are the same.
        let told = |caller: &Client, name: &str| {
            caller.with(name, "made-up").get("/stac/x").expect(200);
            let mut values = String::new();
            for (name, value) in backend.last().headers {
                if name.replace(['_', '.'], "-") == format!("x-forwarded-{field}") {
                    values.push_str(&value);
                }
            }
            values
        };
        for start in [
            "X-Forwarded-",
            "X_Forwarded_",
            "x-forwarded_",
            "X_Forwarded-",
            "X.Forwarded.",
        ] {
            let name = format!("{start}{field}");
            assert_eq!(told(&Client::new(front_port), &name), "", "{name}");
            let of_member = told(&member, &name);
            assert!(
                of_member.contains(true_value) && !of_member.contains("made-up"),
                "{name}"
            );
        }
    }
}

#[test]
fn the_documented_nginx_drops_a_made_up_identity() {
    let backend = Backend::ok();
    let server = start_with_stac();
    let block = documented("nginx", &server, &backend);
    let lenient = "underscores_in_headers on; ignore_invalid_headers off;";
    let Some(front) = nginx(&format!("{lenient} server {{ listen LISTEN; {block} }}")) else {
        return;
    };
    assert_no_made_up_identity(front.port, &server, &backend);
}

#[test]
fn the_documented_caddy_drops_a_made_up_identity() {
    let Some(caddy) = program("caddy") else {
        return;
    };
    let backend = Backend::ok();
    let server = start_with_stac();
    let block = documented("caddyfile", &server, &backend);
    let port = free_port();
    let folder = tempfile::tempdir().unwrap();
    let config = format!(
        "{{\nadmin off\nauto_https off\n}}\nhttp://:{port} {{\nbind 127.0.0.1\n{block}}}\n"
    );
    std::fs::write(folder.path().join("Caddyfile"), config).unwrap();
    let mut command = Command::new(caddy);
    command
        .arg("run")
        .current_dir(&folder)
        .env_clear()
        .env("HOME", folder.path());
    let _front = Process::listening(&mut command, port);
    assert_no_made_up_identity(port, &server, &backend);
}

#[test]
fn the_settings_page_keeps_the_options_that_its_form_does_not_send() {
    let options =
        "gateway: {strict_parameters: true, extra_parameters: [a, b], case_sensitive: true}";
    let server = with_open_api("http://localhost", options).start();
    let admin = server.admin();
    let save = |more: &str| {
        let form =
            format!("action=gateway&filter_listings=true&identity_headers=false&timeout=7{more}");
        let browser = admin.with("content-type", "application/x-www-form-urlencoded");
        browser
            .send("POST", "/ui/services/web", form.as_bytes())
            .expect(303);
        admin.get("/ui/services/web").text()
    };
    let kept = save("");
    assert!(
        kept.contains(r#"name="extra_parameters" value="a b""#),
        "{kept}"
    );
    assert_eq!(chosen(&kept, "strict_parameters"), "true");
    assert_eq!(chosen(&kept, "case_sensitive"), "true");

    let changed = save("&strict_parameters=&extra_parameters=&case_sensitive=false&sandbox=true");
    assert_eq!(chosen(&changed, "sandbox"), "true");
    assert!(changed.contains(r#"name="extra_parameters" value="""#));
    assert_eq!(chosen(&changed, "strict_parameters"), "");
    assert_eq!(chosen(&changed, "case_sensitive"), "false");
}

/// The value of the selected option in a page's choice.
fn chosen<'a>(page: &'a str, name: &str) -> &'a str {
    let (_, options) = page.split_once(&format!("name=\"{name}\"")).unwrap();
    let (before, _) = options.split_once("\" selected").unwrap();
    before.rsplit('"').next().unwrap()
}
