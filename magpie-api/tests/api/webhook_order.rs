//! Which calls wait for a failed one, and which are skipped.

use std::sync::Arc;
use std::sync::atomic::{AtomicU16, Ordering};

use magpie_testkit::{Backend, Client, Database, Server, databases, wait_until};
use serde_json::{Value, json};

use crate::server;
use crate::webhooks::{add_user, calls, webhook};

fn start(database: &Database, webhooks: &[Value]) -> Server {
    let providers = json!({"web": {"url": "http://localhost", "type": "api"}});
    let site = json!({"providers": providers, "webhooks": webhooks}).to_string();
    server()
        .site(&site)
        .set("MAGPIE_DB_URL", &database.url)
        .start()
}

fn telling(action: &str, payload: &str, receiver: &Backend) -> Value {
    let mut hook = webhook("n", action, &receiver.url());
    hook["payload"] = payload.into();
    hook
}

/// A receiver that answers the call `body` with a status that can be changed, and others with 200.
fn failing(body: &'static str, status: u16) -> (Backend, Arc<AtomicU16>) {
    let status = Arc::new(AtomicU16::new(status));
    let shared = Arc::clone(&status);
    let receiver = Backend::replying(move |call| {
        let is_failing = call.json() == body;
        let status = if is_failing {
            shared.load(Ordering::SeqCst)
        } else {
            200
        };
        (status, String::new(), Vec::new())
    });
    (receiver, status)
}

/// The calls up to `last`, without the repeats of any.
fn distinct_calls_until(receiver: &Backend, last: &str) -> Vec<Value> {
    wait_until(last, || calls(receiver).contains(&json!(last)));
    let mut distinct = Vec::new();
    for call in calls(receiver) {
        if !distinct.contains(&call) {
            distinct.push(call);
        }
    }
    distinct
}

fn change(admin: &Client, method: &str, permission: &str) {
    let body = json!({"permission_name": permission});
    let reply = admin.json(method, "/users/ana/services/web/permissions", body);
    assert!(reply.status < 300, "{}", reply.text());
}

#[test]
fn an_overtaken_call_is_skipped_unless_the_webhook_asks_for_every_change() {
    let every = [
        "ana",
        "+read-allow-recursive",
        "-read-allow-recursive",
        "+read-deny-match",
        "+write-allow-recursive",
        "-write-allow-recursive",
        "bob",
    ];
    let still_true = [every[0], every[2], every[3], every[4], every[6]];
    for (every_change, expected) in [(true, &every[..]), (false, &still_true[..])] {
        let (receiver, status) = failing("ana", 503);
        let mut hooks = [
            telling("create_user", "{{user.name}}", &receiver),
            telling("create_user_permission", "+{{permission}}", &receiver),
            telling("delete_user_permission", "-{{permission}}", &receiver),
        ];
        for hook in &mut hooks {
            hook["every_change"] = every_change.into();
        }
        let database = Database::sqlite();
        let server = start(&database, &hooks);
        let admin = server.admin();
        add_user(&admin, "ana");
        change(&admin, "POST", "read");
        change(&admin, "PUT", "read-deny-match");
        for method in ["POST", "DELETE", "POST"] {
            change(&admin, method, "write");
        }
        add_user(&admin, "bob");
        status.store(200, Ordering::SeqCst);
        assert_eq!(distinct_calls_until(&receiver, "bob"), expected);
    }
}

#[test]
fn a_refused_call_holds_up_only_its_own_user_under_any_name_or_id() {
    for database in databases() {
        let (receiver, status) = failing("+ana", 500);
        let hooks = [
            telling("create_user", "+{{user.name}}", &receiver),
            telling("delete_user", "-{{user.name}}", &receiver),
        ];
        let server = start(&database, &hooks);
        let admin = server.admin();
        add_user(&admin, "ana");
        admin
            .json("PATCH", "/users/ana", json!({"user_name": "eva"}))
            .expect(200);
        admin.send("DELETE", "/users/eva", b"").expect(200);
        add_user(&admin, "eva");
        add_user(&admin, "bob");
        assert_eq!(distinct_calls_until(&receiver, "+bob"), ["+ana", "+bob"]);

        status.store(200, Ordering::SeqCst);
        let all = distinct_calls_until(&receiver, "+eva");
        assert_eq!(all, ["+ana", "+bob", "-eva", "+eva"]);
    }
}

#[test]
fn a_receiver_that_is_down_is_tried_with_one_call_however_many_users_wait() {
    let (receiver, status) = failing("ana", 503);
    let database = Database::sqlite();
    let server = start(&database, &[webhook("n", "create_user", &receiver.url())]);
    let admin = server.admin();
    let names = ["ana", "bob", "eva", "joe"];
    for name in names {
        add_user(&admin, name);
    }
    let earlier = calls(&receiver).len();
    wait_until("another attempt", || {
        calls(&receiver).len() > earlier.max(1)
    });
    assert!(calls(&receiver).iter().all(|call| call == "ana"));

    status.store(200, Ordering::SeqCst);
    assert_eq!(distinct_calls_until(&receiver, "joe"), names);
}
