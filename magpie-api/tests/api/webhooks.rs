//! Calls that wait while the webhooks, or their receivers, change.

use std::sync::atomic::{AtomicUsize, Ordering};

use magpie_store::{Actor, Store, StoreError, StoreOptions};
use magpie_testkit::{Backend, Client, Database, Server, databases, wait_for, wait_until};
use serde_json::{Value, json};

use crate::server;

pub(crate) fn webhook(name: &str, action: &str, url: &str) -> Value {
    json!({"name": name, "action": action, "method": "POST", "url": url, "payload": "{{user.name}}"})
}

pub(crate) fn add_user(admin: &Client, name: &str) {
    let user = json!({"user_name": name, "email": format!("{name}@example.org")});
    admin.json("POST", "/users", user).expect(201);
}

/// The body of each call so far.
pub(crate) fn calls(receiver: &Backend) -> Vec<Value> {
    receiver.received().iter().map(|call| call.json()).collect()
}

fn start(database: &Database, webhooks: &[Value]) -> Server {
    let site = json!({"webhooks": webhooks}).to_string();
    server()
        .site(&site)
        .set("MAGPIE_DB_URL", &database.url)
        .start()
}

fn open(database: &Database) -> Store {
    Store::open(&database.url.parse().unwrap(), StoreOptions::default()).unwrap()
}

fn out_of_service() -> Backend {
    Backend::replying(|_| (503, String::new(), Vec::new()))
}

fn waiting(store: &Store) -> u64 {
    let depths = store.queue_depths().unwrap();
    depths
        .iter()
        .filter(|it| !it.given_up)
        .map(|it| it.count)
        .sum()
}

/// Kills a server, and frees the queue that it may have been sending from.
fn stop(server: Server, store: &Store, receiver: &Backend) {
    let queue = format!("webhook {}", receiver.url());
    wait_until("the queue", || store.lease(&queue, "test", 60).unwrap());
    drop(server);
    store.release(&queue, "test").unwrap();
}

fn set_aside(admin: &Client) -> Vec<Value> {
    let listed = admin.get("/webhooks/failed").expect(200).json();
    let mut deliveries = listed["deliveries"].as_array().unwrap().clone();
    deliveries.retain(|delivery| delivery["given_up"] == true);
    deliveries
}

#[test]
fn waiting_calls_go_to_the_new_address_in_the_order_of_their_events() {
    for database in databases() {
        let [first, second] = [0; 2].map(|_| out_of_service());
        let store = open(&database);
        let hooks = |created: &Backend, deleted: &Backend| {
            [
                webhook("n", "create_user", &format!("{}/created", created.url())),
                webhook("n", "delete_user", &format!("{}/deleted", deleted.url())),
            ]
        };
        let server = start(&database, &hooks(&first, &second));
        let admin = server.admin();
        add_user(&admin, "ana");
        add_user(&admin, "bob");
        admin.send("DELETE", "/users/ana", b"").expect(200);
        add_user(&admin, "eva");
        wait_until("the calls", || waiting(&store) == 4);
        drop(server);

        let receiver = Backend::ok();
        let server = start(&database, &hooks(&receiver, &receiver));
        add_user(&server.admin(), "joe");
        wait_until("the calls", || calls(&receiver).len() == 5);
        assert_eq!(calls(&receiver), ["ana", "bob", "ana", "eva", "joe"]);
        assert_eq!(receiver.received()[2].target, "/deleted");
    }
}

#[test]
fn the_calls_of_a_renamed_webhook_are_set_aside_and_can_be_sent_once_it_is_back() {
    let database = Database::sqlite();
    let store = open(&database);
    let former = out_of_service();
    let server = start(&database, &[webhook("old", "create_user", &former.url())]);
    add_user(&server.admin(), "ana");
    add_user(&server.admin(), "bob");
    wait_until("the calls", || waiting(&store) == 2);
    stop(server, &store, &former);

    let receiver = Backend::ok();
    let server = start(&database, &[webhook("new", "create_user", &receiver.url())]);
    let admin = server.admin();
    let listed = wait_for("both calls", || {
        Some(set_aside(&admin)).filter(|it| it.len() == 2)
    });
    assert_eq!(listed[0]["error"], "the webhook is not in the site files");
    assert!(calls(&receiver).is_empty());
    stop(server, &store, &former);

    let server = start(&database, &[webhook("old", "create_user", &receiver.url())]);
    let id = listed[0]["delivery_id"].as_str().unwrap();
    server
        .admin()
        .send("POST", &format!("/webhooks/failed/{id}/retry"), b"")
        .expect(202);
    wait_until("the call", || calls(&receiver) == ["bob"]);
}

#[test]
fn calls_in_the_first_format_go_out_also_to_a_new_address() {
    let database = Database::sqlite();
    let former = out_of_service();
    let receiver = Backend::ok();
    let queued = open(&database).write(&Actor::new("tester"), |transaction| {
        for (name, origin) in [("stays", receiver.url()), ("moves", former.url())] {
            let call = json!({
                "name": name, "method": "POST", "url": format!("{origin}/"), "event": "deleted",
                "media_type": "application/json", "body": json!(name).to_string(),
                "twin": 0, "created_user": null,
            });
            transaction.enqueue(&format!("webhook {origin}"), &call.to_string())?;
        }
        Ok::<_, StoreError>(())
    });
    queued.unwrap();
    let hooks = ["stays", "moves"].map(|name| webhook(name, "delete_user", &receiver.url()));
    let _server = start(&database, &hooks);
    wait_until("the calls", || calls(&receiver) == ["stays", "moves"]);
}

#[test]
fn an_outage_does_not_use_up_the_attempts_that_a_bad_answer_gets() {
    const ANSWERS: [u16; 7] = [503, 503, 503, 503, 503, 500, 200];
    let count = AtomicUsize::new(0);
    let receiver = Backend::replying(move |_| {
        (
            ANSWERS[count.fetch_add(1, Ordering::SeqCst)],
            String::new(),
            Vec::new(),
        )
    });
    let database = Database::sqlite();
    let store = open(&database);
    let server = start(&database, &[webhook("n", "create_user", &receiver.url())]);
    add_user(&server.admin(), "ana");
    let queue = format!("webhook {}", receiver.url());
    wait_until("the last answer", || {
        // The outage's pauses are cut short: moving a call makes it due, and keeps its attempts.
        if let Some(call) = store.waiting_parcels(&queue, u64::MAX, 1).unwrap().pop()
            && call.due > 0
        {
            let actor = Actor::new("tester");
            store
                .write(&actor, |it| it.move_parcels(&[call.id], &queue))
                .unwrap();
        }
        calls(&receiver).len() == ANSWERS.len()
    });
    assert!(set_aside(&server.admin()).is_empty());
}

#[test]
fn the_cursor_and_the_calls_last_as_long_as_some_node_has_a_webhook() {
    let database = Database::sqlite();
    let store = open(&database);
    let receiver = out_of_service();
    let with_webhook = start(&database, &[webhook("n", "create_user", &receiver.url())]);
    let without = start(&database, &[]);
    let admin = without.admin();
    add_user(&admin, "ana");
    // The pauses before the fourth attempt outlast both the notice and the sorter's patience.
    wait_until("the attempts", || calls(&receiver).len() >= 4);
    assert!(set_aside(&admin).is_empty());
    assert!(!without.process.output().contains("has ended"));

    stop(with_webhook, &store, &receiver);
    add_user(&admin, "bob");
    wait_until("the cursor to end", || store.cursors().unwrap().is_empty());
    store.prune(u64::MAX).unwrap();
    assert!(store.log_after(0).unwrap().is_empty());
    wait_until("the call to be set aside", || set_aside(&admin).len() == 1);
}

#[test]
fn a_node_whose_cursor_was_ended_while_it_stood_still_misses_nothing() {
    let database = Database::sqlite();
    let store = open(&database);
    let receiver = Backend::ok();
    let server = start(&database, &[webhook("n", "create_user", &receiver.url())]);
    server.admin();
    server.process.while_stopped(|| {
        assert!(store.drop_cursor("webhooks").unwrap());
        let created = store.edit(&Actor::new("tester"), |draft| {
            draft.create_user(&"ana".parse()?, &"ana@example.org".parse()?)
        });
        created.unwrap();
    });
    wait_until("the call", || calls(&receiver) == ["ana"]);
}
