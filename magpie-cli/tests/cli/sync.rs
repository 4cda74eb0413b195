//! Discovery, from the command line and through the API.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use magpie_testkit::{Backend, ServerBuilder};
use serde_json::json;

use crate::{MAGPIE, server_program, transcript};

/// A site whose backend lists `kept` but not `old`.
struct Fixture {
    place: ServerBuilder,
    /// While this is set, the backend fails.
    fails: Arc<AtomicBool>,
    _backend: Backend,
}

fn site(program: impl AsRef<Path>) -> Fixture {
    let fails = Arc::new(AtomicBool::new(false));
    let is_down = Arc::clone(&fails);
    let backend = Backend::replying(move |_| {
        let catalog = "<catalog><catalogRef href='/catalog/kept/catalog.xml'/></catalog>";
        let status = if is_down.load(SeqCst) { 500 } else { 200 };
        (status, String::new(), catalog.into())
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
    Fixture {
        place,
        fails,
        _backend: backend,
    }
}

#[test]
fn the_command_removes_only_on_request_and_after_a_whole_fetch() {
    let site = site(MAGPIE);
    let ends_with = |line: &str, expected: &str| {
        let text = transcript(&site.place, &[line]);
        assert!(text.ends_with(expected), "{text}");
    };
    ends_with("sync", "tds: 1 found, 0 created\n  vanished: tds/old\n");

    site.fails.store(true, SeqCst);
    ends_with("sync tds --clean --yes", "[exit 1]\n");

    site.fails.store(false, SeqCst);
    ends_with("sync tds --clean --yes", "  removed: tds/old\n");
    ends_with("sync tds", "tds: 1 found, 0 created\n");
}

#[test]
fn the_api_lists_shows_and_cleans_for_administrators() {
    let Some(program) = server_program() else {
        return;
    };
    let site = site(program);
    let server = site.place.start();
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

    site.fails.store(true, SeqCst);
    post("/services/tds/sync?clean=true", 502);
    let shown = show();
    assert!(
        shown["last_error"].is_string() && shown["discovered"]["kept"].is_object(),
        "{shown}"
    );

    site.fails.store(false, SeqCst);
    assert_eq!(
        post("/services/tds/sync?clean=true", 200)["removed"],
        json!(["tds/old"])
    );
    assert_eq!(show()["vanished"], json!([]));
}
