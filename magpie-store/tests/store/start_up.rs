//! What a server does to the database when it starts.

use magpie_core::Secret;
use magpie_services::{BuiltIns, SiteFile};
use magpie_store::{Event, StartUp, Store, StoreError};
use magpie_testkit::databases;

use crate::open;

const SITE: &str = "providers: {tds: {url: 'http://localhost', type: thredds}}
users: [{username: ann, password: ann-password-123}]
permissions:
";

fn start(store: &Store, password: Option<&str>, yaml: &str) -> Result<StartUp, StoreError> {
    let mut names = BuiltIns::default();
    names.administrator = Some("admin".to_owned());
    store.start_up(
        &names,
        password.map(Secret::new).as_ref(),
        &SiteFile::parse("site.yml", yaml.as_bytes())?,
    )
}

fn accepts(store: &Store, login: &str, password: &str) -> bool {
    store
        .verify_password(login, &Secret::new(password))
        .unwrap()
        .is_some()
}

#[test]
fn a_large_site_loads_once_and_reaches_followers() {
    let mut yaml = SITE.to_owned();
    for number in 0..2500 {
        let resource = format!("d{}/e{number}", number % 7);
        yaml += &format!(
            "- {{service: tds, resource: {resource}, type: directory, \
             permission: read, user: ann}}\n"
        );
    }
    for database in databases() {
        let store = open(&database);
        let other = open(&database);
        start(&store, Some("admin-password-1"), &yaml).unwrap();
        let log = store.log_after(0).unwrap();
        assert_eq!(log.len(), 1);
        assert!(matches!(log[0].event, Event::Reload(_)));
        assert!(other.refresh().unwrap().policy() == store.snapshot().policy());
        assert_eq!(
            store
                .snapshot()
                .policy()
                .service_named("tds")
                .unwrap()
                .subtree()
                .count(),
            2508
        );

        let journal = || {
            database
                .file()
                .map(|file| std::fs::read(file.with_extension("db-wal")).unwrap())
        };
        let before = journal();
        start(&other, Some("admin-password-1"), &yaml).unwrap();
        assert_eq!(other.refresh().unwrap().revision(), 1);
        assert!(journal() == before);
        assert!(accepts(&store, "ANN", "ann-password-123"));
        assert!(accepts(&store, "ann@mail.com", "ann-password-123"));
        assert!(!accepts(&store, "ann", "wrong"));
        assert!(!accepts(&store, "nobody", ""));
        assert!(!accepts(&store, "anonymous", ""));
    }
}

#[test]
fn the_administrators_password_is_generated_once_or_reset() {
    for database in databases() {
        let store = open(&database);
        let generated = start(&store, None, SITE)
            .unwrap()
            .generated_password
            .unwrap();
        assert!(
            start(&store, None, SITE)
                .unwrap()
                .generated_password
                .is_none()
        );
        let session = store
            .verify_password("admin", &generated)
            .unwrap()
            .unwrap()
            .ticket;

        start(&store, Some("admin-password-2"), SITE).unwrap();
        assert!(accepts(&store, "admin", "admin-password-2"));
        assert!(!accepts(&store, "admin", generated.expose()));
        assert!(session.principal(store.snapshot().policy()).is_none());
    }
}

#[test]
fn a_file_that_fails_changes_nothing() {
    for database in databases() {
        let broken = format!("{SITE}- {{service: tds, permission: reed-deny, user: ann}}");
        assert!(matches!(
            start(&open(&database), None, &broken),
            Err(StoreError::File(_))
        ));
        assert_eq!(open(&database).snapshot().policy().users().count(), 0);
    }
}
