//! Whose a job is, on every node.

use magpie_testkit::{Backend, ServerBuilder, databases};
use serde_json::json;

use super::for_lab;
use crate::{ada, with_site};

const EXECUTION: &str = "/ows/proxy/geo/processes/echo/execution";

/// Its reply has the id that the request's body gives.
fn processing() -> (Backend, String) {
    let backend = Backend::replying(|request| match request.method.as_str() {
        "POST" => (
            201,
            "Content-Type: application/json".to_owned(),
            request.body.clone(),
        ),
        _ => (200, String::new(), b"{}".to_vec()),
    });
    let grants = for_lab("geo", &["processes execute"]);
    let site = format!(
        "providers: {{geo: {{url: '{}', type: ogcapi}}}}\npermissions:\n{grants}",
        backend.url()
    );
    (backend, site)
}

#[test]
fn another_node_knows_the_owner_at_once() {
    let (_backend, site) = processing();
    for database in databases() {
        let node = |settings: ServerBuilder| settings.set("MAGPIE_DB_URL", &database.url).start();
        let [first, second] = [with_site(&site), with_site(&site)].map(node);
        let [here, there] = [&first, &second].map(ada);
        for (job, route) in ["proxy", "verify"].into_iter().cycle().take(10).enumerate() {
            here.json("POST", EXECUTION, json!({"jobID": format!("j{job}")}))
                .expect(201);
            there
                .get(&format!("/ows/{route}/geo/jobs/j{job}"))
                .expect(200);
        }
        here.json("POST", EXECUTION, json!({"jobID": "last"}))
            .expect(201);
        let front = there
            .with("X-Forwarded-Method", "GET")
            .with("X-Forwarded-Uri", "/jobs/last");
        front.get("/ows/forward-auth/geo").expect(200);
        there.get("/ows/proxy/geo/jobs/unknown").expect(403);
    }
}

#[test]
fn a_job_that_cannot_be_recorded_is_a_failure() {
    let (_backend, site) = processing();
    let server = with_site(&site).start();
    let reply = ada(&server)
        .json("POST", EXECUTION, json!({"jobID": ".."}))
        .expect(502);
    assert!(reply.text().contains("could not record"));
}

#[test]
fn a_job_that_ran_at_once_is_known_by_its_link() {
    let links =
        r#"Link: <http://backend/jobs/other>; rel="up", <http://backend/jobs/j1>; rel="monitor""#;
    let backend = Backend::replying(|_| (200, links.to_owned(), b"42".to_vec()));
    let (first, site) = processing();
    let server = with_site(&site.replace(&first.url(), &backend.url())).start();
    let ada = ada(&server);
    ada.json("POST", EXECUTION, json!({})).expect(200);
    ada.get("/ows/verify/geo/jobs/j1").expect(200);
    ada.get("/ows/verify/geo/jobs/other").expect(403);
}
