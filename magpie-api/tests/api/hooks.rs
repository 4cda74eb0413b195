//! Hooks: the built-in ones, and scripts.

use magpie_testkit::{Backend, Client, ServerBuilder};
use serde_json::{Value, json};

use crate::{ada, with_open_api};

fn with_hooks(backend: &Backend, hooks: &[Value]) -> ServerBuilder {
    with_open_api(&backend.url(), &format!("hooks: {}", json!(hooks)))
}

fn hook(stage: &str, method: &str, path: &str, target: &str) -> Value {
    json!({"type": stage, "method": method, "path": path, "target": target})
}

fn summaries(admin: &Client) -> String {
    admin.get("/users/ada/resources").text() + admin.get("/services/web/resources").text().as_str()
}

#[test]
fn the_weaver_hooks_run_under_their_python_names() {
    let backend = Backend::replying(|request| {
        let (status, body) = match request.method.as_str() {
            "GET" => (200, json!({"processes": ["mine", {"id": "other"}]})),
            _ => (201, json!({"processSummary": {"id": "mine"}})),
        };
        (
            status,
            "Content-Type: application/json".to_owned(),
            body.to_string().into(),
        )
    });
    let hooks = [
        hook(
            "request",
            "post",
            "/jobs",
            "/opt/weaver_hooks.py:add_x_wps_output_context",
        ),
        hook(
            "response",
            "POST",
            "/jobs",
            "weaver_hooks.py:allow_user_execute_outputs",
        ),
        hook(
            "response",
            "GET",
            "/processes",
            "weaver_hooks.py:filter_allowed_processes",
        ),
        hook(
            "response",
            "POST",
            "/processes",
            "weaver_hooks.py:allow_user_deployed_processes",
        ),
        hook("response", "*", "/private.*", "mine.py:my_own_filter"),
    ];
    let server = with_hooks(&backend, &hooks).start();
    let admin = server.admin();
    let ada = ada(&server);
    admin
        .json(
            "POST",
            "/services",
            json!({
                "service_name": "secure-data-proxy",
                "service_type": "api",
                "service_url": "http://localhost",
            }),
        )
        .expect(201);
    let own = format!("users/{}", ada.get("/session").json()["user"]["user_id"]);
    for (caller, asked, given) in [
        (&server.anonymous(), "users/1", "public"),
        (&ada, "users/1", &own),
        (&ada, "public", "public"),
        (&admin, "x", "x"),
    ] {
        caller
            .with("X-WPS-Output-Context", asked)
            .with("X_WPS_Output_Context", asked)
            .json("POST", "/ows/proxy/web/jobs", json!({}))
            .expect(201);
        assert_eq!(
            ["x-wps-output-context", "x_wps_output_context"]
                .map(|name| backend.last().header(name).map(str::to_owned)),
            [Some(given.to_owned()), None]
        );
    }
    ada.get(&format!(
        "/ows/verify/secure-data-proxy/wpsoutputs/{own}/a.nc"
    ))
    .expect(200);

    let listed = |caller: &Client, path| caller.get(path).expect(200).json()["processes"].clone();
    assert_eq!(
        listed(&ada, "/ows/proxy/web/processes"),
        json!(["mine", {"id": "other"}])
    );
    ada.json("POST", "/ows/proxy/web/processes", json!({}))
        .expect(201);
    assert_eq!(listed(&ada, "/ows/proxy/web/%70rocesses/"), json!(["mine"]));
    assert_eq!(
        listed(&admin, "/ows/proxy/web/processes"),
        json!(["mine", {"id": "other"}])
    );
    assert!(
        summaries(&admin)
            .contains(r#"["read","read-allow-recursive","write","write-allow-recursive"]"#)
    );

    admin.get("/ows/proxy/web/private").expect(403);
    server.process.output_with("mine.py:my_own_filter");
}

#[test]
fn the_stac_hooks_register_only_what_the_backend_accepted() {
    let backend = Backend::replying(|request| {
        let is_refused = request.json()["id"] == "refused";
        let status = if is_refused { 409 } else { 200 };
        (status, String::new(), Vec::new())
    });
    let hooks = [
        hook(
            "response",
            "POST",
            "/stac/collections/?",
            "stac_hooks.py:create_collection_resource",
        ),
        hook(
            "response",
            "POST",
            r"/stac/collections/[\w-]+/items/?",
            "stac_hooks.py:create_item_resource",
        ),
    ];
    let server = with_hooks(&backend, &hooks).start();
    for (path, id, rel) in [
        ("", "c1", "source"),
        ("/c1/items", "i1", "source"),
        ("", "refused", "source"),
        ("", "unsourced", "self"),
    ] {
        let body = json!({"id": id, "links": [{"rel": rel, "title": format!("tds:{id}")}]});
        assert_ne!(
            server
                .anonymous()
                .json(
                    "POST",
                    &format!("/ows/proxy/web/stac/collections{path}"),
                    body
                )
                .status,
            502
        );
    }
    let tree = summaries(&server.admin());
    assert_eq!(
        ["tds:c1", "tds:i1", "refused", "unsourced"].map(|text| tree.contains(text)),
        [true, true, false, false]
    );
}

#[test]
fn a_script_runs_within_its_budget() {
    let script = r#"
        fn shout(it) {
            let may = it.may("read", ["web", "x"]);
            it.set_response_text(`${it.response_text().to_upper()} ${it.user?.name} ${may}`);
        }
        fn spin(it) { loop {} }
        fn grow(it) { let text = "x"; loop { text += text; } }
        fn nap(it) { sleep(100); }
    "#;
    let backend = Backend::ok();
    let hooks = [
        hook("response", "*", "/shout", "my.rhai:shout"),
        hook("request", "*", "/spin", "my.rhai:spin"),
        hook("response", "*", "/grow", "my.rhai:grow"),
        hook("request", "*", "/nap", "my.rhai:nap"),
    ];
    let settings = with_hooks(&backend, &hooks).file("my.rhai", script);
    let server = settings.start();
    assert_eq!(
        ada(&server).get("/ows/proxy/web/shout").text(),
        "OK ada true"
    );
    for path in ["spin", "grow", "nap"] {
        server
            .anonymous()
            .get(&format!("/ows/proxy/web/{path}"))
            .expect(502);
    }
    drop(server);
    assert!(
        settings
            .file("my.rhai", "fn shout(")
            .refusal()
            .contains("my.rhai:shout")
    );
}
