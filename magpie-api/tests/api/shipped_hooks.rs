//! The shipped hooks, with what Weaver and a STAC catalog really take and give.

use magpie_testkit::{Backend, Server};
use serde_json::json;

use crate::{ada, with_open_api};

/// A backend that accepts everything, behind one response hook.
fn behind_hook(function: &str) -> (Backend, Server) {
    let backend = Backend::replying(|_| {
        (
            201,
            "Content-Type: application/json".to_owned(),
            b"{}".to_vec(),
        )
    });
    let hook = json!({"type": "response", "path": ".*", "target": format!("hooks.py:{function}")});
    let server = with_open_api(&backend.url(), &format!("hooks: [{hook}]")).start();
    (backend, server)
}

#[test]
fn a_jobs_owner_reads_their_own_folder_of_weavers_outputs_and_no_other() {
    let (_backend, server) = behind_hook("allow_user_execute_outputs");
    let proxy = json!({
        "service_name": "secure-data-proxy",
        "service_type": "api",
        "service_url": "http://localhost",
    });
    server.admin().json("POST", "/services", proxy).expect(201);
    let ada = ada(&server);
    let id = ada.get("/session").json()["user"]["user_id"].clone();
    ada.json("POST", "/ows/proxy/web/jobs", json!({}))
        .expect(201);
    let users = "/ows/verify/secure-data-proxy/wpsoutputs/weaver/users";
    ada.get(&format!("{users}/{id}/job/out.nc")).expect(200);
    ada.get(&format!("{users}/{id}0/job/out.nc")).expect(403);
}

#[test]
fn a_stored_item_keeps_its_reply_whether_or_not_it_can_be_registered() {
    let (_backend, server) = behind_hook("create_item_resource");
    let source = json!({"rel": "source", "title": "tds:a.nc"});
    let outline = vec![[0, 1]; 150_000];
    let mut many_links = vec![json!({}); 24_000];
    many_links.push(source.clone());
    let items = [
        (
            json!({"id": "coast", "geometry": outline, "links": [source]}),
            true,
        ),
        (
            json!({"id": "wordy", "text": "x".repeat(9 << 20), "links": [source]}),
            true,
        ),
        (json!({"id": "odd", "links": [7, source]}), true),
        (json!({"id": "linked", "links": many_links}), true),
        (
            json!({"id": "overlinked", "links": vec![0; 300_000]}),
            false,
        ),
        (json!({"id": "10.5281/17", "links": [source]}), false),
        (
            json!({"id": "untitled", "links": [{"rel": "source", "title": 7}]}),
            false,
        ),
        (json!({"id": "unlinked", "links": 7}), false),
        (json!({"links": [source]}), false),
        (json!([]), false),
        (json!("x".repeat(9 << 20)), false),
        (
            json!({"id": "\u{7f}".repeat(2 << 20), "links": [source]}),
            false,
        ),
    ];
    let admin = server.admin();
    let path = "/ows/proxy/web/stac/collections/c/items";
    for (item, is_registered) in items {
        let id = format!("\"{}\"", item["id"].as_str().unwrap_or("none"));
        admin.json("POST", path, item).expect(201);
        let tree = admin.get("/services/web/resources").text();
        assert_eq!(tree.contains(&id), is_registered, "{id:.40}");
    }
    admin.send("POST", path, b"not JSON").expect(201);
    server.process.output_with("cannot be registered");
}

#[test]
fn a_deployed_process_keeps_its_reply_when_that_names_no_process() {
    let (_backend, server) = behind_hook("allow_user_deployed_processes");
    ada(&server)
        .json("POST", "/ows/proxy/web/processes", json!({}))
        .expect(201);
    server.process.output_with("cannot be granted");
}

#[test]
fn whoever_deploys_a_process_on_an_ogc_api_may_run_it() {
    let backend = Backend::replying(|_| {
        let summary = json!({"processSummary": {"id": "mine"}}).to_string();
        (
            201,
            "Content-Type: application/json".to_owned(),
            summary.into(),
        )
    });
    let hook = json!({"type": "response", "path": "/processes", "target": "hooks.py:allow_user_deployed_processes"});
    let server = crate::with_site(&format!(
        "providers: {{geo: {{url: '{}', type: ogcapi, hooks: [{hook}]}}}}
permissions: [{{service: geo, resource: processes, permission: write, group: lab}}]",
        backend.url()
    ))
    .start();
    let ada = ada(&server);
    let run = || ada.json("POST", "/ows/proxy/geo/processes/mine/execution", json!({}));
    run().expect(403);
    ada.json("POST", "/ows/proxy/geo/processes", json!({}))
        .expect(201);
    run().expect(201);
}
