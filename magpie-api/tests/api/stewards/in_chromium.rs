//! A request and its approval, with the keyboard alone and at a phone's width.

use magpie_testkit::{Backend, Python, free_port, program};

use super::with_steward;
use crate::PASSWORD;

#[test]
fn a_researcher_asks_and_a_steward_answers_and_edits() {
    let (Some(python), Some(_)) = (Python::find(), program("chromedriver")) else {
        return;
    };
    let backend = Backend::ok();
    let server = with_steward(&backend.url(), "").start();
    let peers = concat!(env!("CARGO_MANIFEST_DIR"), "/../testkit/peers");
    python.run(
        include_str!("in_chromium.py"),
        &[peers, &free_port().to_string(), &server.url(), PASSWORD],
    );
}
