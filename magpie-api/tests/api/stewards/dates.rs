//! What follows a start and an end.

use magpie_services::program::time_text;
use magpie_store::now;
use magpie_testkit::{Backend, wait_until};
use serde_json::json;

use super::with_steward;
use crate::{ada, with_open_api};

#[test]
fn webhooks_and_the_trail_follow_a_start_and_an_end() {
    let receiver = Backend::ok();
    let hook = |action: &str| {
        format!(
            "{{name: {action}, action: {action}_user_permission, method: POST, url: '{}/{action}', payload: {{}}}}",
            receiver.url()
        )
    };
    let webhooks = format!("webhooks: [{}, {}]", hook("create"), hook("delete"));
    let server = with_steward("http://127.0.0.1:1", &webhooks).start();
    let admin = server.admin();
    let calls = || Vec::from_iter(receiver.received().into_iter().map(|call| call.target));
    let start = now() + 3;
    let visit =
        json!({"permission": "read", "from": time_text(start), "until": time_text(start + 4)});
    admin
        .json("POST", "/users/ada/services/tds/permissions", visit)
        .expect(201);

    wait_until("the call at the start", || !calls().is_empty());
    assert!(now() >= start);
    wait_until("the call at the end", || calls().len() == 2);
    assert!(now() >= start + 4);
    assert_eq!(calls(), ["/create", "/delete"]);
    let trail = admin.get("/audit?actor=the+calendar").text();
    assert!(
        trail.contains("reached the start of read") && trail.contains("revoked read"),
        "{trail}"
    );
}

#[test]
fn a_backend_is_told_only_of_the_groups_that_count() {
    let backend = Backend::ok();
    let server = with_open_api(&backend.url(), "gateway: {identity_headers: true}").start();
    let ada = ada(&server);
    for (dates, groups) in [
        (json!({"until": "2100-01-01"}), "anonymous,lab"),
        (json!({"from": "2100-01-01"}), "anonymous"),
    ] {
        server
            .admin()
            .json("PUT", "/users/ada/groups/lab", dates)
            .expect(200);
        ada.get("/ows/proxy/web/x").expect(200);
        assert_eq!(backend.last().header("x-forwarded-groups"), Some(groups));
    }
    assert_eq!(
        ada.get("/session").json()["user"]["group_names"],
        json!(["anonymous"])
    );
    let shown = ada.get("/users/current/groups").json();
    assert_eq!(shown["group_names"], json!(["anonymous"]));
    assert_eq!(
        shown["dates"],
        json!({"lab": {"from": "2100-01-01T00:00:00Z"}})
    );
}

#[test]
fn a_permission_that_was_read_can_be_written_back_with_its_dates() {
    let server = with_steward("http://127.0.0.1:1", "").start();
    let admin = server.admin();
    let of = |user: &str| format!("/users/{user}/services/tds/permissions");
    admin
        .json(
            "POST",
            &of("ada"),
            json!({"permission": "read", "until": "2100-01-01"}),
        )
        .expect(201);
    let read = admin.get(&of("ada")).json()["permissions"][0].take();
    admin
        .json("POST", &of("bob"), json!({"permission": read}))
        .expect(201);
    assert_eq!(
        admin.get(&of("bob")).json()["permissions"][0]["until"],
        "2100-01-02T00:00:00Z"
    );
    let question = json!({"user_name": "bob", "target": "/tds/fileServer/ice/a.nc"});
    assert_eq!(
        admin.json("POST", "/explain", question).json()["changes_at"],
        "2100-01-02T00:00:00Z"
    );
}
