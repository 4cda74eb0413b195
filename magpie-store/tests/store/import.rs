//! Importing a Python Magpie database.

use magpie_core::network::{Network, TokenHash};
use magpie_core::{GroupId, Secret, UserId, UserStatus};
use magpie_services::{BuiltIns, Request};
use magpie_store::program::{Imported, PythonSite, RegistrationSteps};
use magpie_store::{Store, StoreError, StoreOptions};
use magpie_testkit::{Database, databases, postgres};

use crate::{open, tester};

fn python_database() -> Option<Database> {
    let database = postgres()?;
    database.sql(include_str!("python.sql"));
    Some(database)
}

fn import(source: &Database, target: &Database) -> Result<Imported, StoreError> {
    open(target).import(
        &PythonSite::read(&source.url.parse().unwrap())?,
        &BuiltIns::default(),
        |_| {},
    )
}

fn assert_refused(source: &Database, target: &Database, cause: &str) {
    let message = import(source, target).unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn a_python_site_arrives_with_its_ids_passwords_and_links() {
    let Some(source) = python_database() else {
        return;
    };
    for target in databases() {
        let report = import(&source, &target).unwrap();
        let counts: Vec<_> = report.counts.iter().map(|(_, count)| *count).collect();
        assert_eq!(counts, [3, 3, 4, 3, 2, 1, 1, 2, 0, 0, 0]);
        let left_behind = ["\"stray\"", "read-allow-match of ann"];
        assert_eq!(report.left_behind.len(), left_behind.len());
        for (line, part) in report.left_behind.iter().zip(left_behind) {
            assert!(line.contains(part), "{line}");
        }
        assert_refused(&source, &target, "not empty");

        let store = open(&target);
        let ann = UserId::new(7);
        let snapshot = store.snapshot();
        let policy = snapshot.policy();
        assert_eq!(policy.user(ann).unwrap().status, UserStatus::WebhookError);
        assert_eq!(policy.next_ids().user.get(), 41);
        let summer = policy.resource_at("tds/été").unwrap();
        assert_eq!(summer.id().get(), 6);
        assert_eq!(summer.display_name(), "Summer");
        let may = |file| {
            snapshot
                .site()
                .authorize(
                    policy.principal(ann).unwrap(),
                    &Request::new("GET", &format!("/tds/data/dodsC/été/{file}")),
                )
                .is_allowed()
        };
        assert_eq!([may("b.nc"), may("a.nc")], [true, false]);
        assert_eq!(
            store.identities_of(ann).unwrap()[0].external_id,
            "ann-there"
        );
        assert_eq!(
            store.pending_memberships(None).unwrap(),
            [(UserId::new(8), GroupId::new(5))]
        );
        assert!(
            store
                .link("00000000-0000-4000-8000-000000000002")
                .unwrap()
                .unwrap()
                .is_expired
        );

        store
            .write(&tester(), |transaction| {
                transaction.follow_link(
                    "00000000-0000-4000-8000-000000000001",
                    RegistrationSteps::default(),
                    None,
                )
            })
            .unwrap();
        // The second round meets the hashes that the first has replaced.
        for name in ["ann", "old bob", "pat"].repeat(2) {
            let accepts = |password| {
                store
                    .verify_password(name, &Secret::new(password))
                    .unwrap()
                    .is_some()
            };
            assert_eq!(
                [accepts("wrong"), accepts("admin-password-123")],
                [false, true]
            );
        }
        if target.file().is_none() {
            assert_eq!(
                target.sql("SELECT count(*) FROM users WHERE password_hash LIKE '$argon2id$%'"),
                "3"
            );
        }
    }
}

#[test]
fn a_failure_names_its_cause_and_changes_nothing() {
    let Some(source) = python_database() else {
        return;
    };
    let target = Database::sqlite();
    let tables = || source.sql("SELECT count(*) FROM pg_tables");
    let before = tables();
    let mistake = Store::open(&source.url.parse().unwrap(), StoreOptions::default()).unwrap_err();
    assert!(mistake.to_string().contains("magpie import --from"));
    assert_eq!(tables(), before);

    source.sql("INSERT INTO resources VALUES (12, 'a.nc', 'directory', 6)");
    assert_refused(&source, &target, "\"tds/été/a.nc\" exists already");
    source.sql("UPDATE alembic_version SET version_num = '0123abcd'");
    assert_refused(&source, &target, "0123abcd");
    assert_eq!(open(&target).snapshot().policy().users().count(), 0);
}

#[test]
fn nodes_arrive_with_their_links_and_live_tokens() {
    let Some(source) = python_database() else {
        return;
    };
    source.sql(include_str!("python_network.sql"));
    let mut token = [0; 16];
    (token[6], token[8], token[15]) = (0x40, 0x80, 3);
    for target in databases() {
        let left_behind = import(&source, &target).unwrap().left_behind.join("\n");
        for part in [
            "the membership in lab of the node's user magpie_network_alpha",
            "a remote user without a name",
            "1 network tokens of no remote user",
        ] {
            assert!(left_behind.contains(part), "{left_behind}");
        }
        let snapshot = open(&target).snapshot();
        let policy = snapshot.policy();
        let network = Network::of(policy);
        let node = network.node_named("alpha").unwrap();
        assert_eq!(node.user, UserId::new(12));
        assert_eq!(node.urls.redirect_uris, ["https://alpha.test/network/link"]);
        assert_eq!(
            policy.group_named("magpie_network_alpha").unwrap().id,
            node.group
        );
        let pat = network.token_holder(&TokenHash::of(&token)).unwrap();
        assert_eq!(
            (pat.name.as_str(), pat.linked),
            ("pat", Some(UserId::new(7)))
        );
        assert_eq!(pat.token.unwrap().created, 1_577_836_800);
        assert_eq!(network.remote_user(node.user, "sam").unwrap().linked, None);
    }
}
