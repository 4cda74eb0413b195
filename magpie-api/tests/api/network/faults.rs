//! A node that is slow, down or answers rubbish.

use std::io::Read;

use magpie_testkit::{Backend, free_port, wait_until};

use super::{token_from, two_nodes};
use crate::{ada, with_site};

#[test]
fn each_fault_is_a_502_that_names_the_node() {
    let alpha = with_site("").as_node("alpha").start();
    let answering = |status: u16, body: Vec<u8>| {
        Backend::replying(move |_| (status, String::new(), body.clone())).url()
    };
    for (name, url, cause) in [
        (
            "down",
            format!("http://127.0.0.1:{}", free_port()),
            "could not be reached",
        ),
        ("failing", answering(500, Vec::new()), "status 500"),
        (
            "page",
            answering(201, b"<html>".to_vec()),
            "other than JSON",
        ),
        (
            "empty",
            answering(201, br#"{"token": "x"}"#.to_vec()),
            "other than a token",
        ),
        ("huge", answering(201, vec![b' '; 2 << 20]), "over 1 MiB"),
    ] {
        alpha.register_node_at(name, &url);
        let reply = ada(&alpha).get(&format!("/network/nodes/{name}/token"));
        let message = reply.expect(502).text();
        assert!(
            message.contains(&format!("node {name} ")) && message.contains(cause),
            "{message}"
        );
    }
}

#[test]
fn a_silent_node_costs_only_the_calls_to_it() {
    let (alpha, _beta) = two_nodes(with_site(""));
    // It answers nothing, until the caller hangs up.
    let silent = Backend::start(|_, stream| stream.read_exact(&mut [0]));
    alpha.register_node_at("silent", &silent.url());
    let caller = ada(&alpha);
    std::thread::scope(|scope| {
        let calls: Vec<_> = (0..8)
            .map(|_| scope.spawn(|| caller.get("/network/nodes/silent/token")))
            .collect();
        wait_until("all calls to wait", || {
            silent.received().len() == calls.len()
        });
        token_from(&alpha);
        for call in calls {
            let message = call.join().unwrap().expect(504).text();
            assert!(message.contains("node silent "), "{message}");
        }
    });
}
