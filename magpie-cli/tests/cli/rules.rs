//! Rules that hold alike for the command, site files, the REST API and hooks.

use magpie_testkit::{Backend, ServerBuilder};
use serde_json::{Value, json};

use crate::{place, run, server_program};

fn succeeds(place: &ServerBuilder, line: &str) -> bool {
    !run(place, line).contains("[exit")
}

fn printed_json(place: &ServerBuilder, line: &str) -> Value {
    let shown = run(place, &format!("{line} --json"));
    let (_command, output) = shown.split_once('\n').unwrap();
    serde_json::from_str(output).unwrap()
}

/// The types of the resources under a service, parents first.
fn types_under(place: &ServerBuilder, service: &str) -> Vec<String> {
    let shown = run(place, &format!("resource tree {service} --json"));
    let values = shown.split("\"resource_type\": \"").skip(1);
    values
        .map(|rest| rest.split('"').next().unwrap().to_owned())
        .filter(|word| word != "service")
        .collect()
}

#[test]
fn every_entry_point_takes_the_same_urls() {
    let Some(program) = server_program() else {
        return;
    };
    let mut place = ServerBuilder::new(program);
    let server = place.start();
    let admin = server.admin();
    let good = [
        "http://localhost",
        "HTTPS://localhost",
        "ftp://localhost",
        "localhost:8080/a",
    ];
    let bad = ["plain", "gopher://localhost", "http://"];
    for (number, url) in good.iter().chain(&bad).enumerate() {
        let is_good = good.contains(url);
        let add = format!("service add command{number} --type api --url {url}");
        assert_eq!(succeeds(&place, &add), is_good, "{url}");

        let yaml = format!("providers: {{file{number}: {{type: api, url: '{url}'}}}}");
        place = place.file("one.yml", &yaml);
        assert_eq!(succeeds(&place, "apply one.yml"), is_good, "{url}");

        let name = format!("rest{number}");
        let body = json!({"service_name": name, "service_type": "api", "service_url": url});
        let reply = admin.json("POST", "/services", body);
        assert_eq!(reply.status == 201, is_good, "{url}");
    }
    assert!(!run(&place, "export").contains("warning"));
}

#[test]
fn the_command_and_hooks_guess_the_same_types() {
    let Some(program) = server_program() else {
        return;
    };
    let backend = Backend::ok();
    let site = format!(
        "providers:
  web: {{url: '{}', type: api, hooks: [{{type: request, path: '.*', target: 'my.rhai:add'}}]}}
  hooked: {{url: 'http://localhost', type: geoserver}}
  typed: {{url: 'http://localhost', type: geoserver}}
permissions: [{{service: web, permission: read, group: anonymous}}]",
        backend.url()
    );
    let script = r#"fn add(it) { it.create_resource(["hooked", "rivers", "ottawa"]); }"#;
    let place = ServerBuilder::new(program)
        .site(&site)
        .file("my.rhai", script);
    let server = place.start();
    server.anonymous().get("/ows/proxy/web/a").expect(200);
    assert!(succeeds(&place, "resource add typed/rivers/ottawa"));
    for service in ["hooked", "typed"] {
        assert_eq!(types_under(&place, service), ["workspace", "layer"]);
    }
}

#[test]
fn a_site_file_does_not_guess_among_types() {
    let site = |permission: &str| {
        format!(
            "providers:
  geo: {{url: 'http://localhost', type: geoserver}}
  web: {{url: 'http://localhost', type: api}}
permissions:
  - {{service: geo, resource: rivers/ottawa, permission: {permission}, group: anonymous}}
  - {{service: web, resource: a/b, permission: read, group: anonymous}}"
        )
    };
    let place = place()
        .file("allow.yml", &site("getmap"))
        .file("deny.yml", &site("getmap-deny"));
    assert!(run(&place, "apply deny.yml").contains("cannot be skipped"));
    assert!(run(&place, "apply allow.yml").contains("a type is needed to create \"rivers\""));
    assert!(types_under(&place, "geo").is_empty());
    assert_eq!(types_under(&place, "web"), ["route", "route"]);
}

#[test]
fn json_shows_what_is_stored_where_the_api_shows_something_else() {
    let place = place();
    let add = "service add tds --type thredds --url http://ann:hunter2@localhost";
    let service = printed_json(&place, add);
    assert_eq!(service["service_url"], "http://***@localhost");
    assert_eq!(service.get("configuration"), Some(&Value::Null));
    assert!(printed_json(&place, "user show anonymous")["user_id"].is_u64());
}
