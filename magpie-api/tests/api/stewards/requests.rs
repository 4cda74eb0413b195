//! Asking for access, and answering.

use magpie_testkit::{Client, Python, Reply};
use serde_json::{Value, json};

use super::{sam, with_steward};
use crate::ada;
use crate::mail::{receive, with_mail};

fn ask(user: &Client, path: &str) -> Reply {
    user.json(
        "POST",
        "/access_requests",
        json!({"resource_path": path, "level": "download", "reason": "<b>thesis</b>"}),
    )
}

fn answer(user: &Client, verb: &str, body: Value) -> Reply {
    let id = user.get("/access_requests").json()["access_requests"][0]["request_id"].take();
    user.json("POST", &format!("/access_requests/{id}/{verb}"), body)
}

#[test]
fn mail_goes_to_the_nearest_stewards_else_to_the_administrators_and_back() {
    let Some(python) = Python::find() else { return };
    let smtp = python.serve("smtp");
    let server = with_mail(with_steward("http://127.0.0.1:1", ""), smtp.port).start();
    let membership = json!({"group_name": "administrators"});
    server
        .admin()
        .json("POST", "/users/bob/groups", membership)
        .expect(201);
    let (ada, sam) = (ada(&server), sam(&server));

    ask(&ada, "tds/ice/raw").expect(202);
    assert!(
        receive(&smtp, "sam@example.org", "ada asks for access")
            .0
            .contains("&lt;b&gt;thesis")
    );
    answer(&sam, "approve", json!({"until": "2100-01-31"})).expect(200);
    assert!(
        receive(&smtp, "ada@example.org", "was approved")
            .0
            .contains("until 2100-01-31")
    );

    // A steward's own request goes further up.
    ask(&sam, "tds/ice").expect(202);
    receive(&smtp, "bob@example.org", "sam asks for access");
    answer(&server.admin(), "decline", json!({"word": "Not this year"})).expect(200);
    assert!(
        receive(&smtp, "sam@example.org", "was declined")
            .0
            .contains("Not this year")
    );
}

#[test]
fn an_address_tells_its_asker_nothing_and_is_not_approved_wider_unasked() {
    let server = with_steward("http://127.0.0.1:1", "").start();
    let (ada, sam) = (ada(&server), sam(&server));
    let address = "/tds/fileServer/ice/2020/a.nc";
    let wish = json!({"address": format!("{address}?magpie_token=secret"), "reason": "thesis"});
    ada.json("POST", "/access_requests", wish).expect(202);
    assert!(!sam.get("/access_requests").text().contains("secret"));
    assert_eq!(
        ada.get("/access_requests").json()["own_requests"][0]["resource_path"],
        Value::Null
    );

    answer(&sam, "approve", json!({})).expect(422);
    answer(&sam, "approve", json!({"resource_path": "tds"})).expect(403);
    answer(&sam, "approve", json!({"resource_path": "tds/ice/2020"})).expect(200);
    ada.get(&format!("/ows/verify{address}")).expect(200);
    ada.get("/ows/verify/tds/fileServer/ice/raw/a.nc")
        .expect(403);
}

#[test]
fn an_approval_never_shortens_access_and_nobody_gives_their_own() {
    let server = with_steward("http://127.0.0.1:1", "").start();
    let (ada, admin) = (ada(&server), server.admin());
    for dates in [json!({}), json!({"until": "2100-01-31"})] {
        ask(&ada, "tds").expect(202);
        answer(&admin, "approve", dates).expect(200);
    }
    assert!(
        !ada.get("/users/current/services/tds/permissions")
            .text()
            .contains("until")
    );

    ask(&admin, "tds").expect(202);
    let id = admin.get("/access_requests").json()["own_requests"][0]["request_id"].take();
    admin
        .json("POST", &format!("/access_requests/{id}/approve"), json!({}))
        .expect(403);
    ada.send("DELETE", &format!("/access_requests/{id}"), b"")
        .expect(404);
    admin
        .send("DELETE", &format!("/access_requests/{id}"), b"")
        .expect(200);
}

#[test]
fn requests_are_limited_in_number_and_size() {
    let server = with_steward("http://127.0.0.1:1", "").start();
    let ada = ada(&server);
    ask(&ada, &"é".repeat(2001)).expect(400);
    ask(&ada, "tds/a\nb").expect(400);
    ask(&ada, &"é".repeat(2000)).expect(202);
    for number in 1..20 {
        ask(&ada, &format!("tds/{number}")).expect(202);
    }
    ask(&ada, "tds/1").expect(202);
    ask(&ada, "tds/20").expect(429);
    let admin = server.admin();
    for number in 20..=50 {
        answer(&admin, "decline", json!({})).expect(200);
        ask(&ada, &format!("tds/{number}")).expect(if number < 50 { 202 } else { 429 });
    }
}

#[test]
fn an_approval_opens_nothing_outside_its_dates() {
    let server = with_steward("http://127.0.0.1:1", "").start();
    let (ada, admin) = (ada(&server), server.admin());
    ask(&ada, "tds").expect(202);
    for held in [
        json!({"permission": "read-deny"}),
        json!({"permission": "read-match"}),
        json!({"permission": "read", "until": "2100-01-31"}),
    ] {
        admin.json("PUT", "/users/ada/services/tds/permissions", held);
        let refusal = answer(
            &admin,
            "approve",
            json!({"from": "2100-06-01", "until": "2100-06-30"}),
        );
        assert!(refusal.expect(422).text().contains("change that first"));
    }
    answer(
        &admin,
        "approve",
        json!({"from": "2100-02-01", "until": "2100-06-30"}),
    )
    .expect(200);
}
