//! The table by which nodes share failed passwords.

use magpie_store::program::FailureLog;
use magpie_store::{Store, StoreError};
use magpie_testkit::postgres;

use crate::{open, tester};

/// What a node learns at that time: each target, with the time of its failure.
fn exchange(log: &FailureLog, store: &Store, now: u64) -> Vec<(u32, u64)> {
    let mut learnt = Vec::new();
    log.exchange(store, now, |target, time| learnt.push((target, time)))
        .unwrap();
    learnt.sort_unstable();
    learnt
}

#[test]
fn each_failure_reaches_the_others_once_and_waits_for_no_writer() {
    let Some(database) = postgres() else { return };
    let store = open(&database);
    let first = FailureLog::new(300).unwrap();
    let second = FailureLog::new(300).unwrap();
    for (target, time) in [(1, 600), (2, 990), (3, 5000)] {
        first.note(&target, time).unwrap();
    }
    let written = store.write(&tester(), |_| {
        assert_eq!(exchange(&first, &store, 1000), []);
        assert_eq!(exchange(&second, &store, 1000), [(2, 990), (3, 1000)]);
        Ok::<_, StoreError>(())
    });
    written.unwrap();
    first.note(&4, 1001).unwrap();
    assert_eq!(exchange(&first, &store, 1001), []);
    assert_eq!(exchange(&second, &store, 1001), [(4, 1001)]);
    assert_eq!(exchange(&second, &store, 1002), []);
}

#[test]
fn the_table_is_bounded_and_pruned() {
    let Some(database) = postgres() else { return };
    let store = open(&database);
    let log = FailureLog::new(300).unwrap();
    let size = || database.sql("SELECT count(*) FROM password_failures");
    for count in [20_500, 10] {
        for target in 0..count {
            log.note(&target, 1000).unwrap();
        }
        exchange(&log, &store, 1000);
        assert_eq!(size(), "20000");
    }
    exchange(&FailureLog::new(300).unwrap(), &store, 1300);
    assert_eq!(size(), "0");
}
