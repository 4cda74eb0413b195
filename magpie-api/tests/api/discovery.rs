//! Discovery that the server runs by itself.

use std::sync::{Arc, Mutex};

use magpie_testkit::{Backend, wait_until};
use serde_json::json;

use crate::with_site;

#[test]
fn the_server_lists_a_backend_unasked_and_again_after_each_interval() {
    let projects = Arc::new(Mutex::new(json!([{"id": "first", "name": "First"}])));
    let served = Arc::clone(&projects);
    let backend = Backend::replying(move |request| match request.target.as_str() {
        "/Projects" => (
            200,
            String::new(),
            served.lock().unwrap().to_string().into(),
        ),
        _ => (404, String::new(), Vec::new()),
    });
    let service = json!({
        "url": backend.url(),
        "type": "api",
        "sync_type": "project-api",
        "discovery": {"create_all": true},
    });
    let server = with_site(&format!("providers: {{web: {service}}}"))
        .set("MAGPIE_SYNC_INTERVAL", "1")
        .start();
    let admin = server.admin();
    let has_resource = |name: &str| {
        let tree = admin.get("/services/web/resources").expect(200).text();
        tree.contains(&format!(r#""resource_name": "{name}""#))
    };

    wait_until("the first listing", || has_resource("first"));
    *projects.lock().unwrap() = json!([{"id": "second", "name": "Second"}]);
    wait_until("the next listing", || has_resource("second"));

    let last = admin.get("/services/web/sync").expect(200).json();
    assert_eq!(last["last_error"], json!(null));
    assert_eq!(last["vanished"], json!(["web/first"]));
}
