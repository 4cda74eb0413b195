//! Servers whose database loses its last writes.

use magpie_testkit::{Backend, Backup, Client, Database, Replicated, Server, wait_until};
use serde_json::json;

use crate::webhooks::{add_user, calls, webhook};
use crate::{PASSWORD, with_site};

const SITE: &str = "providers: {web: {url: 'http://localhost', type: api}}";

fn bearer_of_new_token(server: &Server, user: &str) -> (Client, serde_json::Value) {
    let target = format!("/users/{user}/tokens");
    let reply = server.admin().json("POST", &target, json!({"name": "t"}));
    let token = reply.expect(201).json()["token"].take();
    let header = format!("Bearer {}", token["secret"].as_str().unwrap());
    let client = server.anonymous().with("Authorization", &header);
    (client, token["token_id"].clone())
}

#[test]
fn after_a_failover_lost_grants_and_cookies_are_void_and_webhooks_go_on() {
    let Some(pair) = Replicated::start() else {
        return;
    };
    let receiver = Backend::ok();
    let hook = webhook("n", "create_user", &receiver.url());
    let server = with_site(&format!("{SITE}\nwebhooks: [{hook}]"))
        .set(
            "MAGPIE_DB_URL",
            &Replicated::url(&[pair.primary, pair.standby]),
        )
        .start();
    let admin = server.admin();
    let verify = || server.anonymous().get("/ows/verify/web/a").status;
    pair.stop_streaming();
    let grant = json!({"permission": "read"});
    admin
        .json("POST", "/groups/anonymous/services/web/permissions", grant)
        .expect(201);
    let user = json!({"user_name": "lost", "email": "lost@example.org", "password": PASSWORD});
    admin.json("POST", "/users", user).expect(201);
    let lost = server.anonymous().signed_in("lost", PASSWORD);
    assert_eq!(verify(), 200);
    wait_until("the first call", || calls(&receiver) == ["lost"]);

    pair.stop_primary();
    pair.promote();
    wait_until("the grant to go", || verify() == 401);
    add_user(&admin, "later");
    assert_eq!(lost.get("/session").json()["authenticated"], false);
    wait_until("the next call", || calls(&receiver) == ["lost", "later"]);
}

#[test]
fn a_remembered_token_does_not_stand_for_the_next_one_with_its_id() {
    let database = Database::sqlite();
    let server = with_site(SITE).set("MAGPIE_DB_URL", &database.url).start();
    let Some(backup) = Backup::of(&database) else {
        return;
    };
    let (lost, lost_id) = bearer_of_new_token(&server, "ada");
    lost.get("/users/ada").expect(200);

    server.process.while_stopped(|| {
        backup.restore();
        let other = with_site(SITE).set("MAGPIE_DB_URL", &database.url).start();
        let (_, id) = bearer_of_new_token(&other, "admin");
        assert_eq!(id, lost_id);
    });
    wait_until("the node to notice", || {
        server.process.output().contains("read afresh")
    });
    server.admin().get("/users").expect(200);
    lost.get("/users").expect(401);
}
