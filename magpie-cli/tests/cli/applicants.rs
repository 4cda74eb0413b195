//! Bulk commands, when an applicant has the name that they want.

use magpie_core::Secret;
use magpie_store::{Actor, Store, StoreOptions};

use crate::{place, run};

#[test]
fn a_roster_is_refused_an_applicants_name_and_a_site_file_takes_it() {
    let place = place().file("class.csv", "username,email\nada,ada@example.org\n");
    let url = place.get("MAGPIE_DB_URL").parse().unwrap();
    let store = Store::open(&url, StoreOptions::default()).unwrap();
    let hash = store
        .hash_password(&Secret::new("applicant-password"))
        .unwrap();
    let applied = store.write(&Actor::new("anonymous"), |transaction| {
        transaction.register(&"ada".parse()?, &"stranger@example.org".parse()?, &hash)
    });
    applied.unwrap();

    let shown = run(&place, "add-users class.csv");
    assert!(
        shown.contains("exists already") && shown.contains("[exit"),
        "{shown}"
    );
    for (line, left) in [("apply site.yml --dry-run", 1), ("apply site.yml", 0)] {
        let shown = run(&place, line);
        assert!(
            shown.contains("registration of ada is withdrawn"),
            "{shown}"
        );
        assert_eq!(store.registrations().unwrap().len(), left, "{shown}");
    }
    let snapshot = store.refresh().unwrap();
    let ada = snapshot.policy().user_named("ada").unwrap();
    assert_eq!(ada.email, "ada@mail.com");
}
