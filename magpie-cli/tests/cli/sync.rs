//! Discovery, from the command line and through the API.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use magpie_testkit::{Backend, ServerBuilder, skip};
use serde_json::json;

use crate::{MAGPIE, transcript};

/// A site whose backend lists `kept` but not `old`, and the switch that makes that backend fail.
fn site(program: impl AsRef<Path>) -> (ServerBuilder, Backend, Arc<AtomicBool>) {
    let switch = Arc::new(AtomicBool::new(false));
    let fails = Arc::clone(&switch);
    let backend = Backend::replying(move |_| {
        let catalog = "<catalog><catalogRef href='/catalog/kept/catalog.xml'/></catalog>";
        (
            if fails.load(SeqCst) { 500 } else { 200 },
            String::new(),
            catalog.into(),
        )
    });
    let place = ServerBuilder::new(program).set("USER", "operator");
    let url = backend.url();
    let text = transcript(
        &place,
        &[
            &format!("service add tds --type thredds --sync-type thredds --url {url}"),
            &format!("service add plain --type api --url {url}"),
            "resource add tds/old --type directory",
        ],
    );
    assert!(!text.contains("[exit"), "{text}");
    (place, backend, switch)
}

#[test]
fn the_command_removes_only_on_request_and_after_a_whole_fetch() {
    let (place, _backend, fails) = site(MAGPIE);
    for (is_down, line, expected) in [
        (
            false,
            "sync",
            "tds: 1 found, 0 created\n  vanished: tds/old\n",
        ),
        (true, "sync tds --clean --yes", "[exit 1]\n"),
        (false, "sync tds --clean --yes", "  removed: tds/old\n"),
        (false, "sync tds", "tds: 1 found, 0 created\n"),
    ] {
        fails.store(is_down, SeqCst);
        let text = transcript(&place, &[line]);
        assert!(text.ends_with(expected), "{text}");
    }
}

#[test]
fn the_api_lists_shows_and_cleans_for_administrators() {
    let program = Path::new(MAGPIE).with_file_name("magpie-api");
    if !program.exists() {
        skip::<()>("magpie-api, which `cargo test --workspace` builds");
        return;
    }
    let (place, _backend, fails) = site(program);
    let server = place.start();
    let admin = server.admin();
    let post = |target: &str, status| admin.json("POST", target, json!({})).expect(status).json();
    let show = || admin.get("/services/tds/sync").expect(200).json();
    server.anonymous().get("/services/tds/sync").expect(401);
    server
        .anonymous()
        .json("POST", "/services/tds/sync", json!({}))
        .expect(401);
    post("/services/plain/sync", 400);
    assert_eq!(
        post("/services/tds/sync", 200)["vanished"],
        json!(["tds/old"])
    );

    fails.store(true, SeqCst);
    post("/services/tds/sync?clean=true", 502);
    let shown = show();
    assert!(
        shown["last_error"].is_string() && shown["discovered"]["kept"].is_object(),
        "{shown}"
    );

    fails.store(false, SeqCst);
    assert_eq!(
        post("/services/tds/sync?clean=true", 200)["removed"],
        json!(["tds/old"])
    );
    assert_eq!(show()["vanished"], json!([]));
}
