//! Users who were given no address.

use magpie_store::program::{Letter, LetterKind};
use magpie_store::{Actor, Store, StoreOptions, now};
use magpie_testkit::{Python, wait_until};
use serde_json::json;

use crate::mail::{receive, with_mail};
use crate::with_site;

#[test]
fn no_mail_leaves_for_a_made_up_address() {
    let Some(python) = Python::find() else { return };
    let smtp = python.serve("smtp");
    let site = "providers: {web: {url: 'http://localhost', type: api}}
groups: [{name: licensed, terms: Cite us}]
permissions: [{service: web, permission: read, user: robot}]";
    let server = with_mail(with_site(site), smtp.port).start();

    // This letter is queued as the last release would have.
    let url = server.settings.get("MAGPIE_DB_URL").parse().unwrap();
    let store = Store::open(&url, StoreOptions::default()).unwrap();
    let letter = Letter::new(LetterKind::TermsAccepted, "robot", "robot@mail.com");
    let payload = json!(letter).to_string();
    let queued = store.write(&Actor::new("tester"), |transaction| {
        transaction.enqueue(Letter::QUEUE, &payload)
    });
    queued.unwrap();

    let admin = server.admin();
    let invitation = json!({"group_name": "licensed"});
    admin
        .json("POST", "/users/robot/groups", invitation)
        .expect(202);
    for email in ["robot@mail.com", "ada@example.org"] {
        let reset = json!({"email": email});
        server
            .anonymous()
            .json("POST", "/password_reset", reset)
            .expect(202);
    }
    wait_until("an empty outbox", || {
        let waiting = store.waiting_parcels(Letter::QUEUE, now() + 3600, 1);
        waiting.unwrap().is_empty()
    });
    receive(&smtp, "ada", "new password");
    for file in std::fs::read_dir(smtp.folder.path().join("mail")).unwrap() {
        let text = std::fs::read_to_string(file.unwrap().path()).unwrap();
        assert!(!text.contains("robot"), "{text}");
    }
}
