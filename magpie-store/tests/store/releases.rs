//! Databases that released versions wrote. Each must open whole, so its files are never changed.
//!
//! To add the present format's: `MAGPIE_TEST_PIN=NAME cargo xtask test --test store releases::`.

use std::path::{Path, PathBuf};

use magpie_core::{ResourceType, Secret};
use magpie_services::{BuiltIns, SiteFile};
use magpie_store::program::{Discovered, Identity};
use magpie_store::{LogFilter, NewToken, Store, StoreError};
use magpie_testkit::{Database, databases};

use crate::{open, tester};

const RELEASED: &[&str] = &["format-1"];
const SITE: &str = "providers:
  tds: {url: 'http://localhost/thredds', type: thredds, sync_type: thredds, configuration: {skip_prefix: data}, gateway: {timeout: 7}}
groups: [{name: lab, description: Laboratoire été, discoverable: true}]
users: [{username: ada, password: ada-password-123, group: lab}, {username: gone, disabled: true}]
permissions:
- {service: tds, resource: climate, type: directory, permission: read, group: lab}
- {service: tds, resource: climate/pr.nc, type: directory/file, permission: read-deny-match, user: ada}
";

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/store/releases")
}

/// Writes every kind of record.
fn fill(store: &Store) {
    store
        .start_up(
            &BuiltIns::default(),
            None,
            &SiteFile::parse("site.yml", SITE.as_bytes()).unwrap(),
        )
        .unwrap();
    let (snapshot, hash) = (
        store.snapshot(),
        store
            .hash_password(&Secret::new("bea-password-123"))
            .unwrap(),
    );
    let (ada, tds) = (
        snapshot.policy().user_named("ada").unwrap().id,
        snapshot.policy().service_named("tds").unwrap().id(),
    );
    store.cursor("reader").unwrap();
    let mut token = NewToken::default();
    (token.name, token.services) = ("notebook".to_owned(), Some(vec!["tds".to_owned()]));
    let secret = store.write(&tester(), |it| {
        let club = it.create_group(&"club".parse().unwrap(), |group| {
            group.terms = Some("Be kind.".to_owned())
        })?;
        it.join_group(ada, club)?;
        it.link_identity(ada, &Identity::new("keycloak", "subject-1"))?;
        it.register(
            &"bea".parse().unwrap(),
            &"bea@example.org".parse().unwrap(),
            &hash,
        )?;
        it.enqueue("queue", "payload")?;
        Ok::<_, StoreError>(it.create_token(ada, &token)?.1)
    });
    store
        .set_memo("test", "token", Some(&secret.unwrap().expose()))
        .unwrap();
    let (mut tree, mut ocean) = (Discovered::default(), Discovered::default());
    ocean.resource_type = Some(ResourceType::Directory);
    tree.children.insert("ocean".to_owned(), ocean);
    store.note_discovery(tds, Some(&tree), None).unwrap();
    assert!(store.lease("job", "holder", 3_000_000_000).unwrap());
}

fn check(store: &Store) {
    let snapshot = store.snapshot();
    let (policy, ada) = (
        snapshot.policy(),
        snapshot.policy().user_named("ada").unwrap().id,
    );
    let tds = policy.service_named("tds").unwrap();
    let service = tds.service().unwrap();
    assert_eq!(
        (
            service.gateway.timeout.get(),
            service.configuration.as_ref().unwrap()["skip_prefix"].as_str()
        ),
        (7, Some("data"))
    );
    let grants = tds.subtree().flat_map(|it| {
        it.grants().map(move |grant| {
            format!(
                "{} {} {}",
                it.path(),
                policy.holder_name(grant.holder).unwrap(),
                grant.permission
            )
        })
    });
    assert_eq!(
        grants.collect::<Vec<_>>(),
        [
            "tds/climate lab read-allow-recursive",
            "tds/climate/pr.nc ada read-deny-match"
        ]
    );
    let (lab, club) = (
        policy.group_named("lab").unwrap(),
        policy.group_named("club").unwrap(),
    );
    assert!(
        lab.discoverable
            && policy.is_member(ada, lab.id)
            && policy.user_named("gone").unwrap().disabled
    );
    assert_eq!(
        (lab.description.as_deref(), club.terms.as_deref()),
        (Some("Laboratoire été"), Some("Be kind."))
    );
    assert_eq!(store.pending_memberships(None).unwrap(), [(ada, club.id)]);
    assert!(
        store
            .verify_password("ada", &Secret::new("ada-password-123"))
            .unwrap()
            .is_some()
    );
    let secret = Secret::new(store.memo::<String>("test", "token").unwrap().unwrap());
    assert_eq!(
        policy
            .token(store.verify_token(&secret).unwrap().unwrap())
            .unwrap()
            .services
            .as_ref()
            .unwrap()
            .len(),
        1
    );
    assert_eq!(
        store.identities_of(ada).unwrap()[0].external_id,
        "subject-1"
    );
    let registration = store.registrations().unwrap().remove(0);
    assert!(
        registration.email == "bea@example.org"
            && store.link(&registration.links[0].1).unwrap().is_some()
    );
    assert_eq!(
        store
            .waiting_parcels("queue", magpie_store::now(), 9)
            .unwrap()[0]
            .payload,
        "payload"
    );
    assert!(
        store
            .discovery(tds.id())
            .unwrap()
            .tree
            .at(&["ocean"])
            .is_some()
    );
    assert!(
        store
            .cursors()
            .unwrap()
            .iter()
            .any(|(name, _)| name == "reader")
            && !store.lease("job", "other", 1).unwrap()
    );
    assert!(
        store
            .audit(&LogFilter::default(), 99)
            .unwrap()
            .iter()
            .any(|entry| entry.actor == "tester" && entry.summary().contains("club"))
    );
    assert!(!store.log_after(0).unwrap().is_empty());
    let new = store
        .edit(&tester(), |it| {
            it.create_group(&"new".parse().unwrap(), |_| {})
        })
        .unwrap();
    assert!(new > club.id);
}

fn pin(database: &Database, name: &str) {
    match database.file() {
        Some(file) => _ = std::fs::copy(file, folder().join(format!("{name}.sqlite"))).unwrap(),
        None => {
            let dump = std::process::Command::new("pg_dump")
                .args(["--no-owner", "--inserts", &database.url])
                .output()
                .unwrap();
            // What only some versions of psql or the server understand is left out.
            let is_portable = |line: &&str| {
                !line.is_empty()
                    && !["--", "\\", "SET "]
                        .iter()
                        .any(|start| line.starts_with(start))
            };
            let lines: Vec<_> = str::from_utf8(&dump.stdout)
                .unwrap()
                .lines()
                .filter(is_portable)
                .collect();
            std::fs::write(
                folder().join(format!("{name}.sql")),
                format!("SET client_encoding = 'UTF8';\n{}\n", lines.join("\n")),
            )
            .unwrap();
        }
    }
}

#[test]
fn what_this_and_each_released_format_stored_opens_whole() {
    for database in databases() {
        fill(&open(&database));
        std::env::var("MAGPIE_TEST_PIN")
            .iter()
            .for_each(|name| pin(&database, name));
        check(&open(&database));
    }
    for name in RELEASED {
        for database in databases() {
            match database.file() {
                Some(file) => {
                    _ = std::fs::copy(folder().join(format!("{name}.sqlite")), file).unwrap()
                }
                None => {
                    _ = database.sql(
                        &std::fs::read_to_string(folder().join(format!("{name}.sql"))).unwrap(),
                    )
                }
            }
            check(&open(&database));
        }
    }
}
