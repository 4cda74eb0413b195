//! While providers hang, those who do not use them are served.

use std::sync::mpsc;
use std::thread::scope;

use magpie_testkit::wait_until;
use serde_json::json;

use super::ask_with;
use super::mock::Mock;
use crate::{ada, with_site};

const TURNS: usize = 8;
const QUEUE: usize = 128;

#[test]
fn providers_that_hang_hold_up_nobody_else() {
    let Some(slow) = Mock::start() else { return };
    let Some(quick) = Mock::start() else { return };
    let entry = |mock: &Mock| json!({"issuer": mock.backend.url(), "client_id": "magpie"});
    let names = ["a", "b", "c"];
    let entries =
        json!({"a": entry(&slow), "b": entry(&slow), "c": entry(&slow), "idp": entry(&quick)});
    let server = with_site(&format!("identity_providers: {entries}"))
        .set("MAGPIE_WORKERS", "1")
        .start();
    let server = &server;
    scope(|threads| {
        let hang = slow.gate.write().unwrap();
        // Together they are more than a worker's blocking pool has threads.
        let mut held = Vec::new();
        for name in names {
            for number in 0..TURNS {
                let target = format!("/providers/{name}/signin");
                held.push(threads.spawn(move || server.anonymous().get(&target)));
                held.push(threads.spawn(move || ask_with(server, name, &format!("t{number}"))));
            }
        }
        wait_until("the providers to be asked", || {
            slow.backend.received().len() >= names.len()
        });

        for target in ["/health", "/session", "/providers"] {
            server.anonymous().get(target).expect(200);
        }
        ada(server).get("/users/current").expect(200);
        quick
            .sign_in(&server.anonymous(), json!({"sub": "grace"}))
            .expect(302);
        assert!(!held.iter().any(|request| request.is_finished()));
        drop(hang);
    });
}

#[test]
fn beyond_a_providers_queue_the_answer_is_503() {
    let Some(mock) = Mock::start() else { return };
    mock.set_user_info(401, "{}");
    let server = &mock.site("").start();
    let signed = |subject| mock.sign(json!({"sub": subject}));
    ask_with(server, "idp", &signed("first")).expect(200);
    let (sender, replies) = mpsc::channel();
    scope(|threads| {
        let hang = mock.gate.write().unwrap();
        for number in 0..=TURNS + QUEUE {
            let sender = sender.clone();
            threads.spawn(move || sender.send(ask_with(server, "idp", &format!("t{number}"))));
        }
        let reply = replies.recv().unwrap().expect(503);
        assert_eq!(reply.header("retry-after"), Some("1"));
        let cause = "too many are waiting for it";
        wait_until("the warning", || server.process.output().contains(cause));
        wait_until("every turn to be taken", || mock.calls("/info") >= TURNS);
        assert_eq!(mock.calls("/info"), TURNS);

        // Neither of these needs an answer from the provider.
        ask_with(server, "idp", &signed("second")).expect(200);
        server.anonymous().get("/providers/idp/signin").expect(302);
        drop(hang);
    });
    ask_with(server, "idp", "afterwards").expect(401);
}
