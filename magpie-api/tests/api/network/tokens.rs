//! What a network token can do, and when it ends.

use magpie_testkit::{Backend, wait_until};
use serde_json::json;

use super::{bearer, token_from, two_nodes};
use crate::{ada, with_open_api, with_site, with_thredds};

const PRIVATE: &str = "/ows/proxy/tds/fileServer/private/a.nc";
const PUBLIC: &str = "/ows/proxy/tds/fileServer/public/a.nc";

fn link() -> serde_json::Value {
    json!({"user_name": "ada"})
}

#[test]
fn an_unlinked_user_has_the_nodes_grants_and_the_backend_never_sees_the_token() {
    let backend = Backend::ok();
    let (alpha, beta) = two_nodes(with_thredds(&backend.url()));
    let token = token_from(&alpha);
    bearer(&beta, &token).get(PUBLIC).expect(200);
    bearer(&beta, &token).get(PRIVATE).expect(403);
    let path = [
        json!({"resource_name": "tds", "resource_type": "service"}),
        json!({"resource_name": "private", "resource_type": "directory", "permission": "read", "group": "magpie_network_alpha"}),
    ];
    let admin = beta.admin();
    admin
        .json("PATCH", "/permissions", json!({"permissions": path}))
        .expect(200);

    bearer(&beta, &token).get(PRIVATE).expect(200);
    assert_eq!(backend.last().header("authorization"), None);
    beta.anonymous()
        .get(&format!("{PRIVATE}?magpie_token={token}&a=1"))
        .expect(200);
    assert!(backend.last().target.ends_with("/a.nc?a=1"));
    assert!(!beta.process.output().contains(&token));
}

#[test]
fn a_token_and_its_cookie_end_when_it_is_replaced_or_its_link_changes() {
    let backend = Backend::ok();
    let (alpha, beta) = two_nodes(with_thredds(&backend.url()));
    let first = token_from(&alpha);
    let signed_in = bearer(&beta, &first).get("/providers/magpie_network/signin");
    let with_cookie = beta.anonymous().keeping(&signed_in.expect(302));
    let is_signed_in = || with_cookie.get("/session").json()["authenticated"] == true;
    assert!(is_signed_in());

    let second = token_from(&alpha);
    bearer(&beta, &first).get(PUBLIC).expect(401);
    assert!(!is_signed_in());
    bearer(&beta, &second).get(PUBLIC).expect(200);

    beta.admin()
        .json("PATCH", "/network/nodes/alpha/remote_users/ada", link())
        .expect(200);
    bearer(&beta, &second).get(PUBLIC).expect(401);
    bearer(&beta, &token_from(&alpha)).get(PRIVATE).expect(200);
}

#[test]
fn a_linked_user_has_a_tokens_limits_and_the_trail_names_the_node() {
    let (alpha, beta) = two_nodes(with_thredds("http://127.0.0.1:1"));
    let admin = beta.admin();
    let record = json!({"node_name": "alpha", "remote_user_name": "ada", "user_name": "admin"});
    admin
        .json("POST", "/network/remote_users", record)
        .expect(201);
    let caller = bearer(&beta, &token_from(&alpha));

    let password = json!({"password": "another-password-123"});
    caller.json("PATCH", "/users/current", password).expect(403);
    caller.get("/network/nodes/alpha/token").expect(403);
    let another = json!({"node_name": "alpha", "remote_user_name": "eve", "user_name": "ada"});
    caller
        .json("POST", "/network/remote_users", another)
        .expect(403);
    caller
        .json("POST", "/groups", json!({"group_name": "made"}))
        .expect(201);
    let trail = admin.get("/audit?limit=1").text();
    assert!(trail.contains("admin (as ada of node alpha)"), "{trail}");
}

#[test]
fn a_token_expires_and_does_not_work_with_the_mode_off() {
    let (alpha, mut beta) = two_nodes(with_site(""));
    let token = token_from(&alpha);
    beta.process.kill();
    let status_with = |name: &str, value: &str, status: u16| {
        let server = beta.settings.clone().set(name, value).start();
        wait_until(name, || {
            bearer(&server, &token).get("/users/current").status == status
        });
        server
    };
    status_with("MAGPIE_NETWORK_ENABLED", "true", 200);
    let off = status_with("MAGPIE_NETWORK_ENABLED", "false", 401);
    ada(&off).get("/network/nodes").expect(501);
    drop(off);
    status_with("MAGPIE_NETWORK_DEFAULT_TOKEN_EXPIRY", "1", 401);
}

#[test]
fn a_nodes_user_fires_no_webhook() {
    let receiver = Backend::ok();
    let (_alpha, beta) = two_nodes(with_site(&format!(
        "webhooks: [{{name: new, action: create_user, method: POST, url: '{}', payload: {{name: '{{{{user.name}}}}'}}}}]",
        receiver.url()
    )));
    let user =
        json!({"user_name": "last", "email": "last@example.org", "password": "last-password-123"});
    beta.admin().json("POST", "/users", user).expect(201);
    let names = || -> Vec<_> {
        let calls = receiver.received().into_iter();
        calls.map(|call| call.json()["name"].clone()).collect()
    };
    wait_until("the last user's call", || names().contains(&json!("last")));
    assert!(!names().contains(&json!("magpie_network_alpha")));
}

#[test]
fn a_token_is_kept_from_a_backend_even_beside_a_cookie_or_once_it_has_ended() {
    for (options, query) in [
        ("", ""),
        (
            "gateway: {backend_authorization: true}",
            "?provider_name=magpie_network",
        ),
    ] {
        let backend = Backend::ok();
        let (alpha, beta) = two_nodes(with_open_api(&backend.url(), options));
        let target = format!("/ows/proxy/web/x{query}");
        let ended = token_from(&alpha);
        bearer(&beta, &token_from(&alpha)).get(&target).expect(200);
        bearer(&beta, &ended).get(&target).expect(401);
        let with_cookie = ada(&beta).with("authorization", &format!("Bearer {ended}"));
        with_cookie.get(&target).expect(200);
        assert_eq!(backend.last().header("authorization"), None);
    }
}

#[test]
fn a_node_takes_over_an_older_user_whole() {
    let older = "{username: magpie_network_alpha, email: old@example.org, disabled: true}";
    let before = crate::server().site(&format!("users: [{older}]")).start();
    let settings = before.settings.clone().site("users: []");
    drop(before);
    let (alpha, beta) = two_nodes(settings);
    let own = bearer(&beta, &token_from(&alpha))
        .get("/users/current")
        .expect(200);
    assert_eq!(own.json()["user"]["email"], "magpie_network_alpha@mail.com");
}
