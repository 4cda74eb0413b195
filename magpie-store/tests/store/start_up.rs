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
    let entry = |n| {
        format!(
            "- {{service: tds, resource: d{}/e{n}, type: directory, permission: read, user: ann}}\n",
            n % 7
        )
    };
    let yaml = (0..2500)
        .map(entry)
        .fold(SITE.to_owned(), |all, entry| all + &entry);
    for database in databases() {
        let (store, other) = (open(&database), open(&database));
        start(&store, Some("admin-password-1"), &yaml).unwrap();
        assert!(
            matches!(store.log_after(0).unwrap().as_slice(), [only] if matches!(only.event, Event::Reload(_)))
        );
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
        assert!(other.refresh().unwrap().revision() == 1 && journal() == before);
        assert!(
            accepts(&store, "ANN", "ann-password-123")
                && accepts(&store, "ann@mail.com", "ann-password-123")
        );
        assert!(
            !accepts(&store, "ann", "wrong")
                && !accepts(&store, "nobody", "")
                && !accepts(&store, "anonymous", "")
        );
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
        assert!(
            accepts(&store, "admin", "admin-password-2")
                && !accepts(&store, "admin", generated.expose())
        );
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
