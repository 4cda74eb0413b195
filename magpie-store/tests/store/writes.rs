use magpie_core::{Grant, Holder, ResourceType, Service};
use magpie_services::{Draft, RuleError};
use magpie_store::{LogFilter, StoreError};
use magpie_testkit::{databases, wait_until};

use crate::{open, tester};

type Edit = fn(&mut Draft) -> Result<(), RuleError>;

fn at(draft: &Draft, path: &str) -> magpie_core::ResourceId {
    draft.policy().resource_at(path).unwrap().id()
}

fn ann(draft: &Draft) -> magpie_core::UserId {
    draft.policy().users().next().unwrap().id
}

fn lab(draft: &Draft) -> magpie_core::GroupId {
    draft.policy().groups().next().unwrap().id
}

const EDITS: &[Edit] = &[
    |it| {
        it.create_service(
            &"tds".parse()?,
            Service::new("thredds", "http://ann:hunter2@localhost"),
        )
        .map(drop)
    },
    |it| {
        it.ensure_path(
            at(it, "tds"),
            &[
                ("a", Some(ResourceType::Directory)),
                ("é.nc", Some(ResourceType::File)),
            ],
        )
        .map(drop)
    },
    |it| {
        it.create_user(&"ann".parse()?, &"ann@example.org".parse()?)
            .map(drop)
    },
    |it| {
        it.create_group(&"lab".parse()?, |group| {
            group.description = Some("The lab".to_owned())
        })
        .map(drop)
    },
    |it| it.add_member(ann(it), lab(it)),
    |it| {
        it.grant(Grant::new(
            Holder::User(ann(it)),
            at(it, "tds/a"),
            "read".parse().unwrap(),
        ))
    },
    |it| {
        it.set_grant(Grant::new(
            Holder::User(ann(it)),
            at(it, "tds/a"),
            "read-deny-match".parse().unwrap(),
        ))
        .map(drop)
    },
    |it| {
        it.grant(Grant::new(
            Holder::Group(lab(it)),
            at(it, "tds/a/é.nc"),
            "browse".parse().unwrap(),
        ))
    },
    |it| {
        it.grant(Grant::new(
            Holder::Group(lab(it)),
            at(it, "tds"),
            "browse".parse().unwrap(),
        ))
    },
    |it| it.rename_resource(at(it, "tds/a"), "b"),
    |it| it.rename_resource(at(it, "tds"), "data"),
    |it| {
        it.update_service(at(it, "data"), |service| {
            service.gateway.identity_headers = true
        })
        .map(drop)
    },
    |it| {
        it.update_group(lab(it), |group| group.description = None)
            .map(drop)
    },
    |it| {
        it.rename_user(ann(it), &"anna".parse()?)
            .and_then(|()| it.set_disabled(ann(it), true))
    },
    |it| it.remove_member(ann(it), lab(it)),
    |it| it.delete_user(ann(it)),
    |it| it.delete_resource(at(it, "data/b")),
    |it| it.delete_group(lab(it)),
    |it| it.delete_resource(at(it, "data")),
];

#[test]
fn the_writer_a_follower_and_a_fresh_load_agree_after_every_edit() {
    for database in databases() {
        let (writer, follower) = (open(&database), open(&database));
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
        filter.resource = Some(magpie_core::ResourceId::new(2));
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
            .hash_password(&magpie_core::Secret::new("a long enough password"))
            .unwrap();
        let outcome = store.write(&tester(), |it| {
            EDITS[2](it)?;
            it.put_password(ann(it), &hash)?;
            Ok(EDITS[2](it)?)
        });
        assert!(matches!(
            outcome,
            Err(StoreError::Rule(RuleError::Taken(..)))
        ));
        for store in [store, open(&database)] {
            assert_eq!(
                (
                    store.snapshot().revision(),
                    store.snapshot().policy().users().count()
                ),
                (0, 0)
            );
        }
    }
}

#[test]
fn processes_that_start_and_write_together_lose_nothing() {
    for database in databases() {
        std::thread::scope(|scope| {
            for node in 0..4 {
                let database = &database;
                scope.spawn(move || {
                    let store = open(database);
                    for number in 0..10 {
                        store
                            .edit(&tester(), |it| {
                                it.create_group(&format!("g{node}-{number}").parse()?, |_| {})
                            })
                            .unwrap();
                    }
                });
            }
        });
        let snapshot = open(&database).snapshot();
        assert_eq!(
            (snapshot.revision(), snapshot.policy().groups().count()),
            (40, 40)
        );
    }
}

#[test]
fn pruning_stops_at_a_cursor_and_a_reader_left_behind_reloads() {
    for database in databases() {
        let (store, behind) = (open(&database), open(&database));
        assert_eq!(store.cursor("reader").unwrap(), 0);
        EDITS[..4]
            .iter()
            .for_each(|edit| store.edit(&tester(), edit).unwrap());
        assert_eq!(store.prune(u64::MAX).unwrap(), 0);
        assert_eq!(
            [
                store.advance_cursor("reader", 0, 2).unwrap(),
                store.advance_cursor("reader", 0, 3).unwrap()
            ],
            [true, false]
        );
        assert_eq!(
            [store.prune(0).unwrap(), store.prune(u64::MAX).unwrap()],
            [0, 2]
        );
        assert_eq!(store.log_after(2).unwrap()[0].revision, 3);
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
