//! Pending registrations, when site files want the same names.

use magpie_core::Secret;
use magpie_services::{BuiltIns, SiteFile};
use magpie_store::StoreError;
use magpie_testkit::databases;

use crate::{open, tester};

const SITE: &str = "providers: {web: {url: 'http://localhost', type: api}}
users: [{username: operator, group: administrators}, {username: ann, email: Ann@example.org}]
permissions: [{service: web, permission: write, user: robot}]";

#[test]
fn an_applicant_neither_stops_start_up_nor_gets_a_files_account() {
    let applicants = [
        ("operator", "one@example.org"),
        ("robot", "two@example.org"),
        ("chief", "three@example.org"),
        ("other", "ann@example.org"),
        ("bystander", "four@example.org"),
    ];
    for database in databases() {
        let store = open(&database);
        let password = Secret::new("applicant-password");
        let hash = store.hash_password(&password).unwrap();
        let applied = store.write(&tester(), |transaction| {
            for (name, email) in applicants {
                transaction.register(&name.parse()?, &email.parse()?, &hash)?;
            }
            Ok::<_, StoreError>(())
        });
        applied.unwrap();
        let before = store.registrations().unwrap();

        let mut names = BuiltIns::default();
        names.administrator = Some("chief".to_owned());
        let file = SiteFile::parse("site.yml", SITE.as_bytes()).unwrap();
        let warnings = store.start_up(&names, None, &file).unwrap().warnings;
        assert_eq!(warnings.len(), 4, "{warnings:?}");
        assert!(warnings[0].to_string().contains("registration of chief"));

        let left = store.registrations().unwrap();
        assert_eq!(left.len(), 1);
        assert_eq!(left[0].user_name, "bystander");
        for registration in before {
            let (_, token) = &registration.links[0];
            let is_live = store.link(token).unwrap().is_some();
            assert_eq!(is_live, registration.user_name == "bystander");
        }
        for name in ["operator", "robot", "chief", "ann"] {
            assert!(store.snapshot().policy().user_named(name).is_some());
            assert!(store.verify_password(name, &password).unwrap().is_none());
        }
        assert_eq!(store.start_up(&names, None, &file).unwrap().warnings, []);
    }
}
