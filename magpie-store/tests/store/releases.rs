//! Databases that released versions wrote. Each must open whole, so its files are never changed.
//!
//! To add the present format's: `MAGPIE_TEST_PIN=NAME cargo xtask test --test store releases::`.

use std::path::{Path, PathBuf};

use magpie_core::{Policy, ResourceType, Secret};
use magpie_services::{BuiltIns, SiteFile};
use magpie_store::program::{Discovered, Identity};
use magpie_store::{LogFilter, NewToken, Store, StoreError, now};
use magpie_testkit::{Database, databases};

use crate::{open, tester};

const RELEASED: &[&str] = &["format-1"];
const SITE: &str = "providers:
  tds:
    url: 'http://localhost/thredds'
    type: thredds
    sync_type: thredds
    configuration: {skip_prefix: data}
    gateway: {timeout: 7}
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
    let site = SiteFile::parse("site.yml", SITE.as_bytes()).unwrap();
    store.start_up(&BuiltIns::default(), None, &site).unwrap();
    let snapshot = store.snapshot();
    let hash = store
        .hash_password(&Secret::new("bea-password-123"))
        .unwrap();
    let ada = snapshot.policy().user_named("ada").unwrap().id;
    let tds = snapshot.policy().service_named("tds").unwrap().id();
    store.cursor("reader").unwrap();
    let mut token = NewToken::default();
    token.name = "notebook".to_owned();
    token.services = Some(vec!["tds".to_owned()]);
    let secret = store.write(&tester(), |transaction| {
        let club = transaction.create_group(&"club".parse().unwrap(), |group| {
            group.terms = Some("Be kind.".to_owned())
        })?;
        transaction.join_group(ada, club)?;
        transaction.link_identity(ada, &Identity::new("keycloak", "subject-1"))?;
        transaction.register(
            &"bea".parse().unwrap(),
            &"bea@example.org".parse().unwrap(),
            &hash,
        )?;
        transaction.enqueue("queue", "payload")?;
        let (_, secret) = transaction.create_token(ada, &token)?;
        Ok::<_, StoreError>(secret)
    });
    store
        .set_memo("test", "token", Some(&secret.unwrap().expose()))
        .unwrap();
    let mut tree = Discovered::default();
    let mut ocean = Discovered::default();
    ocean.resource_type = Some(ResourceType::Directory);
    tree.children.insert("ocean".to_owned(), ocean);
    store.note_discovery(tds, Some(&tree), None).unwrap();
    assert!(store.lease("job", "holder", 3_000_000_000).unwrap());
}

/// Finds everything that [`fill`] wrote, and then writes more.
fn check(store: &Store) {
    let snapshot = store.snapshot();
    let policy = snapshot.policy();
    check_service(policy);
    check_accounts(store, policy);
    check_work(store, policy);
    check_log(store);
    let new = store
        .edit(&tester(), |draft| {
            draft.create_group(&"new".parse()?, |_| {})
        })
        .unwrap();
    assert!(new > policy.group_named("club").unwrap().id);
}

fn check_service(policy: &Policy) {
    let tds = policy.service_named("tds").unwrap();
    let service = tds.service().unwrap();
    assert_eq!(service.gateway.timeout.get(), 7);
    assert_eq!(
        service.configuration.as_ref().unwrap()["skip_prefix"],
        "data"
    );
    let mut grants = Vec::new();
    for resource in tds.subtree() {
        for grant in resource.grants() {
            let holder = policy.holder_name(grant.holder).unwrap();
            grants.push(format!("{} {holder} {}", resource.path(), grant.permission));
        }
    }
    assert_eq!(
        grants,
        [
            "tds/climate lab read-allow-recursive",
            "tds/climate/pr.nc ada read-deny-match"
        ]
    );
}

fn check_accounts(store: &Store, policy: &Policy) {
    let ada = policy.user_named("ada").unwrap().id;
    let lab = policy.group_named("lab").unwrap();
    let club = policy.group_named("club").unwrap();
    assert!(lab.discoverable);
    assert!(policy.is_member(ada, lab.id));
    assert!(policy.user_named("gone").unwrap().disabled);
    assert_eq!(lab.description.as_deref(), Some("Laboratoire été"));
    assert_eq!(club.terms.as_deref(), Some("Be kind."));
    assert_eq!(store.pending_memberships(None).unwrap(), [(ada, club.id)]);

    let password = Secret::new("ada-password-123");
    assert!(store.verify_password("ada", &password).unwrap().is_some());
    let secret = Secret::new(store.memo::<String>("test", "token").unwrap().unwrap());
    let id = store.verify_token(&secret).unwrap().unwrap();
    let token = policy.token(id).unwrap();
    assert_eq!(token.services.as_ref().unwrap().len(), 1);
    let identities = store.identities_of(ada).unwrap();
    assert_eq!(identities[0].external_id, "subject-1");

    let registration = store.registrations().unwrap().remove(0);
    assert_eq!(registration.email, "bea@example.org");
    let (_, link) = &registration.links[0];
    assert!(store.link(link).unwrap().is_some());
}

fn check_work(store: &Store, policy: &Policy) {
    let parcels = store.waiting_parcels("queue", now(), 9).unwrap();
    assert_eq!(parcels[0].payload, "payload");
    let tds = policy.service_named("tds").unwrap();
    let discovery = store.discovery(tds.id()).unwrap();
    assert!(discovery.tree.at(&["ocean"]).is_some());
    assert!(!store.lease("job", "other", 1).unwrap());
}

fn check_log(store: &Store) {
    let cursors = store.cursors().unwrap();
    assert!(cursors.iter().any(|(name, _)| name == "reader"));
    let entries = store.audit(&LogFilter::default(), 99).unwrap();
    let mut by_tester = entries.iter().filter(|entry| entry.actor == "tester");
    assert!(by_tester.any(|entry| entry.summary().contains("club")));
    assert!(!store.log_after(0).unwrap().is_empty());
}

/// Keeps a copy of a database under that name.
fn pin(database: &Database, name: &str) {
    if let Some(file) = database.file() {
        std::fs::copy(file, folder().join(format!("{name}.sqlite"))).unwrap();
        return;
    }
    let dump = std::process::Command::new("pg_dump")
        .args(["--no-owner", "--inserts", &database.url])
        .output()
        .unwrap();
    let mut script = "SET client_encoding = 'UTF8';\n".to_owned();
    for line in str::from_utf8(&dump.stdout).unwrap().lines() {
        // What only some versions of psql or the server understand is left out.
        let is_portable = !["--", "\\", "SET "]
            .iter()
            .any(|start| line.starts_with(start));
        if is_portable && !line.is_empty() {
            script.extend([line, "\n"]);
        }
    }
    std::fs::write(folder().join(format!("{name}.sql")), script).unwrap();
}

/// Fills an empty database from the copy of that name.
pub(crate) fn restore(database: &Database, name: &str) {
    if let Some(file) = database.file() {
        std::fs::copy(folder().join(format!("{name}.sqlite")), file).unwrap();
    } else {
        let script = std::fs::read_to_string(folder().join(format!("{name}.sql"))).unwrap();
        database.sql(&script);
    }
}

#[test]
fn what_this_and_each_released_format_stored_opens_whole() {
    for database in databases() {
        fill(&open(&database));
        if let Ok(name) = std::env::var("MAGPIE_TEST_PIN") {
            pin(&database, &name);
        }
        check(&open(&database));
    }
    for name in RELEASED {
        for database in databases() {
            restore(&database, name);
            check(&open(&database));
        }
    }
}
