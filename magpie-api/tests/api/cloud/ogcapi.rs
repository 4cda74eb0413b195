//! An `ogcapi` service before pygeoapi.

use magpie_testkit::{Client, Python, wait_until};
use serde_json::json;

use super::{MARKER, for_lab, new_token, text};
use crate::{ada, with_site};

const OWSLIB_SEES: &str = "\
collections ['roads', 'sea/ice']
paths ['/collections/roads/items', '/collections/sea/ice/items', '/processes/hello-world/execution']
features ['floe 2', 'floe 3', 'floe 4'] 25
queried FeatureCollection
processes ['hello-world']
ran {'outputs': [{'id': 'echo', 'value': 'Hello Ada!'}]}
";

#[test]
fn owslib_sees_and_runs_only_what_is_granted_and_jobs_are_their_owners() {
    let Some(python) = Python::find() else { return };
    let backend = python.serve("pygeoapi");
    let grants = [
        "/ read-match",
        "collections/roads read",
        "collections/sea read",
        "processes/hello-world read",
        "processes/hello-world execute",
    ];
    let site = format!(
        "providers: {{geo: {{url: '{}', type: ogcapi, sync_type: ogcapi}}}}\npermissions:\n{}",
        backend.url(),
        for_lab("geo", &grants)
    );
    let server = with_site(&site).start();
    let caller = ada(&server);
    let url = format!("{}/ows/proxy/geo", server.url());
    assert_eq!(
        python.run_client("ogcapi", &[&url, text(&new_token(&caller)["secret"])]),
        OWSLIB_SEES
    );

    for path in [
        "",
        "/openapi",
        "/collections",
        "/collections?f=html",
        "/processes",
        "/collections/roads/items?f=html",
    ] {
        let page = caller
            .get(&format!("/ows/proxy/geo{path}"))
            .expect(200)
            .text();
        for hidden in [MARKER, "\"bases", "/bases", "classified", &backend.url()] {
            assert!(!page.contains(hidden), "{path} has {hidden}");
        }
    }

    let start = |caller: &Client| {
        let caller = caller.with("Prefer", "respond-async");
        let reply = caller.json(
            "POST",
            "/ows/proxy/geo/processes/hello-world/execution",
            json!({"inputs": {"name": "A"}}),
        );
        reply
            .expect(201)
            .header("location")
            .unwrap()
            .replace(&server.url(), "")
    };
    let admin = server.admin();
    let other_job = start(&admin);
    let own_job = start(&caller);
    wait_until("the job to end", || {
        caller.get(&format!("{own_job}?f=json")).json()["status"] == "successful"
    });
    caller.get(&format!("{own_job}/results?f=json")).expect(200);
    caller.get(&other_job).expect(403);
    let count = |caller: &Client| {
        caller.get("/ows/proxy/geo/jobs?f=json").json()["jobs"]
            .as_array()
            .unwrap()
            .len()
    };
    assert_eq!([count(&caller), count(&admin)], [2, 3]);
    caller.send("DELETE", &own_job, b"").expect(200);
    caller.get(&own_job).expect(403);

    admin.send("POST", "/services/geo/sync", b"").expect(200);
    let found = admin.get("/services/geo/sync").text();
    assert!(
        found.contains("All about floe") && found.contains("classified"),
        "{found}"
    );
}
