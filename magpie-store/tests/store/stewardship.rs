//! Dates, offices and discovered trees, as they are stored.

use std::sync::Arc;

use magpie_core::stewardship::{Charge, Office};
use magpie_core::{Grant, Holder, Period, ResourceType, Service};
use magpie_services::program::offices::appoint;
use magpie_store::program::{Discovered, shared_discovery};
use magpie_store::{StoreError, now};
use magpie_testkit::databases;

use crate::{open, tester};

#[test]
fn dates_and_offices_are_read_back_and_go_with_what_they_name() {
    for database in databases() {
        let store = open(&database);
        let follower = open(&database);
        let period = Period::new(Some(now() + 1000), Some(now() + 2000)).unwrap();
        let made = store.write(&tester(), |transaction| {
            let sam = transaction.create_user(&"sam".parse()?, &"sam@example.org".parse()?)?;
            let lab = transaction.create_group(&"lab".parse()?, |group| {
                group.terms = Some("Cite us".to_owned())
            })?;
            let api = transaction
                .create_service(&"api".parse()?, Service::new("api", "http://backend"))?;
            let route =
                transaction.create_resource(api, &"a".parse()?, ResourceType::Route, None)?;
            transaction.grant(
                Grant::new(Holder::User(sam), route, "read".parse().unwrap()).during(period),
            )?;
            transaction.join_group_during(sam, lab, period)?;
            transaction.accept_terms(sam, lab)?;
            for (holder, charge) in [
                (Holder::User(sam), Charge::Resource(route)),
                (Holder::User(sam), Charge::Group(lab)),
                (Holder::Group(lab), Charge::Resource(api)),
            ] {
                appoint(transaction, Office { holder, charge })?;
            }
            Ok::<_, StoreError>((sam, lab, route))
        });
        let (sam, lab, route) = made.unwrap();
        let offices_left = || {
            let written = store.snapshot();
            assert!(written.policy() == open(&database).snapshot().policy());
            assert!(written.policy() == follower.refresh().unwrap().policy());
            Office::all(written.policy()).count()
        };
        assert_eq!(offices_left(), 3);
        assert_eq!(store.snapshot().policy().membership(sam, lab), Some(period));

        store
            .edit(&tester(), |draft| {
                draft.date_member(sam, lab, Period::ALWAYS)
            })
            .unwrap();
        store
            .edit(&tester(), |draft| draft.delete_resource(route))
            .unwrap();
        assert_eq!(offices_left(), 2);
        store
            .edit(&tester(), |draft| draft.delete_group(lab))
            .unwrap();
        assert_eq!(offices_left(), 0);
    }
}

#[test]
fn a_discovered_tree_is_parsed_once_until_another_node_finds_a_new_one() {
    for database in databases() {
        let store = open(&database);
        let name = "api".parse().unwrap();
        let service = Service::new("api", "http://backend");
        let id = store
            .edit(&tester(), |draft| draft.create_service(&name, service))
            .unwrap();
        let mut tree = Discovered::default();
        for count in 1..=2 {
            tree.children
                .insert(count.to_string(), Discovered::default());
            open(&database)
                .note_discovery(id, Some(&tree), None)
                .unwrap();
            let first = shared_discovery(&store, id).unwrap().tree;
            assert_eq!(first.count(), count);
            assert!(Arc::ptr_eq(
                &first,
                &shared_discovery(&store, id).unwrap().tree
            ));
        }
    }
}
