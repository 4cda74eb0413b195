//! A database that loses its last writes, to a failover or a restore.

use magpie_core::GroupId;
use magpie_store::program::history_of;
use magpie_store::{Store, StoreError, StoreOptions};
use magpie_testkit::{Backup, Database, Relay, Replicated, databases, wait_until};

use crate::releases::restore;
use crate::{open, tester};

fn open_at(ports: &[u16]) -> Store {
    let url = Replicated::url(ports).parse().unwrap();
    Store::open(&url, StoreOptions::default()).unwrap()
}

fn add(store: &Store, name: &str) -> GroupId {
    store
        .edit(&tester(), |draft| {
            draft.create_group(&name.parse()?, |_| {})
        })
        .unwrap()
}

/// The groups of the published snapshot, in alphabetical order.
fn groups(store: &Store) -> Vec<String> {
    let snapshot = store.snapshot();
    let mut names: Vec<_> = snapshot
        .policy()
        .groups()
        .map(|it| it.name.clone())
        .collect();
    names.sort();
    names
}

#[track_caller]
fn assert_holds_the_database(store: &Store, database: &Database) {
    let fresh = open(database).snapshot();
    assert_eq!(store.snapshot().revision(), fresh.revision());
    assert!(
        store.snapshot().policy() == fresh.policy(),
        "{:?}",
        groups(store)
    );
}

#[test]
fn a_node_drops_lost_writes_whether_the_revision_is_lower_the_same_or_higher() {
    for database in databases() {
        add(&open(&database), "kept");
        let Some(backup) = Backup::of(&database) else {
            continue;
        };
        for (later_writes, is_pruned) in [(0, false), (1, false), (2, false), (1, true), (2, true)]
        {
            let writer = open(&database);
            add(&writer, "lost");
            let reader = open(&database);
            let follower = open(&database);
            backup.restore();
            let other = open(&database);
            for number in 0..later_writes {
                // Notes would replay on any policy, so only the marks can tell the histories apart.
                let noted = other.write(&tester(), |transaction| {
                    transaction.note(format!("note {number}"));
                    Ok::<_, StoreError>(())
                });
                noted.unwrap();
            }
            if is_pruned {
                other.prune(u64::MAX).unwrap();
            }

            reader.refresh().unwrap();
            assert_eq!(groups(&reader), ["kept"]);
            assert_holds_the_database(&reader, &database);

            follower.follow().unwrap();
            wait_until("the follower", || groups(&follower) == ["kept"]);
            assert_holds_the_database(&follower, &database);
            drop(follower);

            // On top of the lost write, the name would be taken.
            add(&writer, "lost");
            assert_holds_the_database(&writer, &database);
            backup.restore();
        }
    }
}

#[test]
fn a_log_that_is_pruned_up_to_a_node_still_takes_it_forward() {
    for database in databases() {
        let writer = open(&database);
        add(&writer, "first");
        let reader = open(&database);
        assert_eq!(writer.prune(u64::MAX).unwrap(), 1);
        add(&writer, "second");
        assert_eq!(history_of(&reader.refresh().unwrap()), 0);
        assert_holds_the_database(&reader, &database);
    }
}

#[test]
fn once_a_node_has_noticed_no_node_gives_a_lost_id_out_again() {
    for database in databases() {
        let witness = open(&database);
        let Some(backup) = Backup::of(&database) else {
            continue;
        };
        let lost = add(&witness, "lost");
        backup.restore();
        let newcomer = open(&database);
        witness.refresh().unwrap();
        assert!(add(&newcomer, "later") > lost);
    }
}

#[test]
fn a_migrated_database_is_told_from_its_own_backup() {
    for database in databases() {
        restore(&database, "format-1");
        let node = open(&database);
        let Some(backup) = Backup::of(&database) else {
            continue;
        };
        let idle = open(&database);
        add(&node, "lost");
        backup.restore();
        add(&open(&database), "later");
        for (store, history) in [(node, 1), (idle, 0)] {
            assert_eq!(history_of(&store.refresh().unwrap()), history);
            assert_holds_the_database(&store, &database);
        }
    }
}

#[test]
fn every_node_ends_with_what_a_promoted_standby_holds() {
    let Some(pair) = Replicated::start() else {
        return;
    };
    // The standby comes first, and must be passed over for as long as it is one.
    let ports = [pair.standby, pair.primary];
    let writer = open_at(&ports);
    add(&writer, "kept");
    pair.stop_streaming();
    add(&writer, "lost");
    let [follower, reader] = [0; 2].map(|_| open_at(&ports));
    follower.follow().unwrap();

    let on_standby = open_at(&[pair.standby]);
    on_standby.refresh().unwrap();
    assert_eq!(groups(&on_standby), ["kept"]);

    pair.stop_primary();
    let refusal = reader.refresh().unwrap_err().to_string();
    assert!(refusal.contains("standby"), "{refusal}");
    assert_eq!(groups(&follower), ["kept", "lost"]);

    pair.promote();
    wait_until("the lower revision", || groups(&follower) == ["kept"]);
    add(&on_standby, "later");
    assert_eq!(
        on_standby.snapshot().revision(),
        writer.snapshot().revision()
    );
    add(&writer, "latest");
    wait_until("the reader", || reader.refresh().is_ok());
    wait_until("the follower", || groups(&follower).len() == 3);
    let fresh = open_at(&ports);
    assert_eq!(groups(&fresh), ["kept", "later", "latest"]);
    for store in [writer, follower, reader] {
        assert!(store.snapshot().policy() == fresh.snapshot().policy());
    }
}

#[test]
fn a_connection_to_a_former_primary_that_still_runs_is_not_believed() {
    let Some(pair) = Replicated::start() else {
        return;
    };
    let address = Relay::to(pair.primary);
    let node = open_at(&[address.port]);
    add(&node, "kept");
    pair.stop_streaming();
    pair.promote();
    address.redirect(pair.standby);
    add(&open_at(&[address.port]), "later");

    // The follower connects to the new primary, while the pool still leads to the former one.
    node.follow().unwrap();
    wait_until("the follower", || groups(&node) == ["kept", "later"]);
    add(&node, "latest");
    assert_eq!(history_of(&node.snapshot()), 0);
    assert_eq!(
        groups(&open_at(&[pair.standby])),
        ["kept", "later", "latest"]
    );
    assert_eq!(groups(&open_at(&[pair.primary])), ["kept"]);
}
