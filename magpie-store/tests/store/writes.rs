//! Writing, following and pruning.

use magpie_core::{Grant, GroupId, Holder, ResourceId, ResourceType, Secret, Service, UserId};
use magpie_services::{Draft, RuleError};
use magpie_store::{LogFilter, StoreError};
use magpie_testkit::{Database, databases, wait_until};

use crate::{open, tester};

type Edit = fn(&mut Draft) -> Result<(), RuleError>;

fn at(draft: &Draft, path: &str) -> ResourceId {
    draft.policy().resource_at(path).unwrap().id()
}

fn ann(draft: &Draft) -> UserId {
    draft.policy().users().next().unwrap().id
}

fn lab(draft: &Draft) -> GroupId {
    draft.policy().groups().next().unwrap().id
}

fn grant(holder: Holder, resource: ResourceId, permission: &str) -> Grant {
    Grant::new(holder, resource, permission.parse().unwrap())
}

fn create_ann(draft: &mut Draft) -> Result<(), RuleError> {
    draft.create_user(&"ann".parse()?, &"ann@example.org".parse()?)?;
    Ok(())
}

/// The life of a small site. Each edit needs those before it.
const EDITS: &[Edit] = &[
    |draft| {
        let service = Service::new("thredds", "http://ann:hunter2@localhost");
        draft.create_service(&"tds".parse()?, service)?;
        Ok(())
    },
    |draft| {
        let path = [
            ("a", Some(ResourceType::Directory)),
            ("é.nc", Some(ResourceType::File)),
        ];
        draft.ensure_path(at(draft, "tds"), &path)?;
        Ok(())
    },
    create_ann,
    |draft| {
        draft.create_group(&"lab".parse()?, |group| {
            group.description = Some("The lab".to_owned());
        })?;
        Ok(())
    },
    |draft| draft.add_member(ann(draft), lab(draft)),
    |draft| draft.grant(grant(Holder::User(ann(draft)), at(draft, "tds/a"), "read")),
    |draft| {
        let holder = Holder::User(ann(draft));
        draft.set_grant(grant(holder, at(draft, "tds/a"), "read-deny-match"))?;
        Ok(())
    },
    |draft| {
        let holder = Holder::Group(lab(draft));
        draft.grant(grant(holder, at(draft, "tds/a/é.nc"), "browse"))
    },
    |draft| draft.grant(grant(Holder::Group(lab(draft)), at(draft, "tds"), "browse")),
    |draft| draft.rename_resource(at(draft, "tds/a"), "b"),
    |draft| draft.rename_resource(at(draft, "tds"), "data"),
    |draft| {
        draft.update_service(at(draft, "data"), |service| {
            service.gateway.identity_headers = true;
        })?;
        Ok(())
    },
    |draft| {
        draft.update_group(lab(draft), |group| group.description = None)?;
        Ok(())
    },
    |draft| {
        draft.rename_user(ann(draft), &"anna".parse()?)?;
        draft.set_disabled(ann(draft), true)
    },
    |draft| draft.remove_member(ann(draft), lab(draft)),
    |draft| draft.delete_user(ann(draft)),
    |draft| draft.delete_resource(at(draft, "data/b")),
    |draft| draft.delete_group(lab(draft)),
    |draft| draft.delete_resource(at(draft, "data")),
];

#[test]
fn the_writer_a_follower_and_a_fresh_load_agree_after_every_edit() {
    for database in databases() {
        let writer = open(&database);
        let follower = open(&database);
        follower.follow().unwrap();
        for (step, edit) in EDITS.iter().enumerate() {
            writer.edit(&tester(), edit).unwrap();
            let written = writer.snapshot();
            wait_until("the follower", || {
                follower.snapshot().revision() == written.revision()
            });
            assert!(
                follower.snapshot().policy() == written.policy(),
                "follower, step {step}"
            );
            assert!(
                open(&database).snapshot().policy() == written.policy(),
                "fresh load, step {step}"
            );
        }
        let log = writer.log_after(0).unwrap();
        assert!(
            log.iter()
                .map(|entry| entry.revision)
                .eq(1..=writer.snapshot().revision())
        );
        assert!(!format!("{log:?}").contains("hunter2"));

        let mut filter = LogFilter::default();
        filter.resource = Some(ResourceId::new(2));
        let summaries: Vec<_> = writer
            .audit(&filter, 3)
            .unwrap()
            .iter()
            .map(|entry| entry.summary())
            .collect();
        let expected = [
            "deleted directory data/b",
            "renamed directory tds/a to b",
            "granted browse-allow-recursive on tds/a/é.nc to group lab",
        ];
        assert_eq!(summaries, expected);
    }
}

#[test]
fn a_failed_write_leaves_nothing_behind() {
    for database in databases() {
        let store = open(&database);
        let hash = store
            .hash_password(&Secret::new("a long enough password"))
            .unwrap();
        let outcome = store.write(&tester(), |transaction| {
            create_ann(transaction)?;
            transaction.put_password(ann(transaction), &hash)?;
            Ok(create_ann(transaction)?)
        });
        assert!(matches!(
            outcome,
            Err(StoreError::Rule(RuleError::Taken(..)))
        ));
        for store in [store, open(&database)] {
            assert_eq!(store.snapshot().revision(), 0);
            assert_eq!(store.snapshot().policy().users().count(), 0);
        }
    }
}

#[test]
fn processes_that_start_and_write_together_lose_nothing() {
    for database in databases() {
        std::thread::scope(|scope| {
            for node in 0..4 {
                let database = &database;
                scope.spawn(move || create_ten_groups(database, node));
            }
        });
        let snapshot = open(&database).snapshot();
        assert_eq!(snapshot.revision(), 40);
        assert_eq!(snapshot.policy().groups().count(), 40);
    }
}

fn create_ten_groups(database: &Database, node: u32) {
    let store = open(database);
    for number in 0..10 {
        let name = format!("g{node}-{number}").parse().unwrap();
        store
            .edit(&tester(), |draft| draft.create_group(&name, |_| {}))
            .unwrap();
    }
}

#[test]
fn pruning_stops_at_a_cursor_and_a_reader_left_behind_reloads() {
    for database in databases() {
        let store = open(&database);
        let behind = open(&database);
        assert_eq!(store.cursor("reader").unwrap(), 0);
        for edit in &EDITS[..4] {
            store.edit(&tester(), edit).unwrap();
        }
        assert_eq!(store.prune(u64::MAX).unwrap(), 0);
        assert!(store.advance_cursor("reader", 0, 2).unwrap());
        assert!(!store.advance_cursor("reader", 0, 3).unwrap());
        assert_eq!(store.prune(0).unwrap(), 0);
        assert_eq!(store.prune(u64::MAX).unwrap(), 2);
        assert_eq!(store.log_after(2).unwrap()[0].revision, 3);
        assert!(store.log_after(u64::MAX).unwrap().is_empty());
        assert!(behind.refresh().unwrap().policy() == store.snapshot().policy());
    }
}

#[test]
fn postgres_speaks_tls_and_a_newer_database_is_refused() {
    let Some(mut database) = magpie_testkit::postgres() else {
        return;
    };
    if cfg!(feature = "postgres-tls") {
        database.url += "?sslmode=require";
    }
    let running = open(&database);
    database.sql("UPDATE magpie_state SET format = format + 1");
    assert!(matches!(
        running.edit(&tester(), EDITS[0]),
        Err(StoreError::Newer(_))
    ));
    let refusal =
        magpie_store::Store::open(&database.url.parse().unwrap(), Default::default()).unwrap_err();
    assert!(refusal.to_string().contains("newer version"), "{refusal}");
}
