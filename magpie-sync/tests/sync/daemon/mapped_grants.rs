//! When a mapped grant ends, and what the mapping leaves alone.

use magpie_core::{Change, Grant, Holder, Period, Service};
use magpie_services::program::{period_suffix, read_period};
use magpie_services::{Draft, RuleError};
use magpie_store::Actor;
use serde_json::{Value, json};

use crate::world::World;

const ONE_WAY: &[&str] = &["a : read -> b : read"];
const WITH_DENIES: &[&str] = &[
    "a : read -> b : read",
    "a : read-deny-recursive -> b : read-deny-recursive",
];

/// Does the steps, and returns the user's grants. The keys `a`, `b` and `c` are `/top/{x}` in the
/// services of those names, and `a/x` is short for `a/top/x`.
///
/// `;` runs the daemon, as does the end. A step that starts with `old` is the write of a mapping
/// that kept no record, and one that starts with `quiet` is that of a site file.
fn held_after(lines: &[&str], steps: &str) -> String {
    let mut world = World::new();
    let key = |service| {
        json!([
            {"name": service, "type": "service"},
            {"name": "top", "type": "route"},
            {"name": "{x}", "type": "route"},
        ])
    };
    let keys: Value = ["a", "b", "c"]
        .map(|name| (name, key(name)))
        .into_iter()
        .collect();
    let point = json!({"services": {"api": keys}, "permissions_mapping": lines});
    let config = json!({"sync_permissions": {"point": point}}).to_string();
    world.settings = world.settings.file("cowbird.yml", &config);
    let holder = Holder::User(world.add_user("ann"));
    for name in ["a", "b", "c"] {
        let service = Service::new("api", "http://localhost");
        world.edit(|draft| draft.create_service(&name.parse()?, service));
    }
    for run in steps.split(';') {
        for step in run.split(',').filter(|step| !step.is_empty()) {
            let words: Vec<_> = step.split_whitespace().collect();
            let (actor, words) = match words.as_slice() {
                ["old", rest @ ..] => (Actor::new("permission mapping"), rest),
                ["quiet", rest @ ..] => (Actor::new("start-up").quiet(), rest),
                all => (Actor::new("tester"), all),
            };
            world
                .store
                .edit(&actor, |draft| apply(draft, holder, words))
                .unwrap();
        }
        world.reconcile(&[]);
    }
    let snapshot = world.store.refresh().unwrap();
    let policy = snapshot.policy();
    let mut held = Vec::new();
    for grant in policy.grants_of(holder) {
        let path = policy.resource(grant.resource).unwrap().path();
        let dates = period_suffix(grant.period);
        held.push(format!(
            "{}:{}{dates}",
            path.replace("/top", ""),
            grant.permission
        ));
    }
    held.sort();
    held.join(" ")
        .replace("-allow", "")
        .replace("-recursive", "")
}

fn apply(draft: &mut Draft, holder: Holder, words: &[&str]) -> Result<(), RuleError> {
    let path = words[1].replace('/', "/top/");
    let mut names = path.split('/').filter(|name| !name.is_empty());
    let service = draft
        .policy()
        .service_named(names.next().unwrap())
        .unwrap()
        .id();
    let below: Vec<_> = names.map(|name| (name, None)).collect();
    let resource = draft.ensure_path(service, &below)?;
    match words {
        ["delete", _] => draft.delete_resource(resource)?,
        ["rename", _, name] => draft.rename_resource(resource, name)?,
        ["revoke", _] => {
            draft.revoke(holder, resource, "read".parse().unwrap())?;
        }
        ["read", _, side @ ("from" | "until"), date] => {
            let given = |wanted| (*side == wanted).then_some(*date);
            let period = read_period(given("from"), given("until"))?;
            draft
                .set_grant(Grant::new(holder, resource, "read".parse().unwrap()).during(period))?;
        }
        // The grant as it would be stored if its date had come.
        [side @ ("started" | "ended"), _] => {
            let held = draft.resource(resource)?.grants().next().unwrap();
            let past = if *side == "started" {
                Period::new(Some(1), None)
            } else {
                Period::new(None, Some(1))
            };
            draft.record(Change::Revoke(held))?;
            draft.record(Change::Grant(held.during(past.unwrap())))?;
        }
        [permission, _] => {
            let permission = permission
                .replace("deny", "read-deny-recursive")
                .parse()
                .unwrap();
            draft.set_grant(Grant::new(holder, resource, permission))?;
        }
        _ => panic!("unknown step {words:?}"),
    }
    Ok(())
}

fn check(lines: &[&str], cases: &[(&str, &str)]) {
    for (steps, expected) in cases {
        assert_eq!(held_after(lines, steps), *expected, "after {steps}");
    }
}

#[test]
fn a_mapped_grant_ends_with_its_source() {
    check(
        ONE_WAY,
        &[
            (";read a/x, read a/y; delete a/x", "a/y:read b/y:read"),
            (";read a/x; revoke a/x, delete a/x", ""),
            (";read a/x; delete a/", ""),
            (";read a/x; delete a", ""),
            (";read a/x; rename a/x y", "a/y:read b/y:read"),
            (";read a/x; rename a z", "z/x:read"),
            (";read a/x; rename b/x y; revoke a/x", ""),
            (";read a/x; read-match a/x", "a/x:read-match"),
            (";read a/x; deny a/x", "a/x:read-deny"),
            (";read a/x; quiet revoke a/x", ""),
            (";read a/x; delete a/x, read a/x", "a/x:read b/x:read"),
            (";read a/x, read b/x, revoke b/x; delete a/x", ""),
        ],
    );
}

#[test]
fn another_source_keeps_a_mapped_grant_but_a_cycle_does_not() {
    check(
        &["a : read -> b : read", "b : read <-> c : read"],
        &[
            (";read a/x; revoke a/x", ""),
            (";read a/x; delete a/x", ""),
            (";read c/x, read a/x; delete a/x", "b/x:read c/x:read"),
            (";read c/x, read a/x; delete a/x; delete c/x", ""),
            (";read b/x; delete c", "b/x:read"),
            (";read b/x; rename b/x y", "b/y:read c/y:read"),
        ],
    );
    check(
        &["a : [read, write] <-> b : read"],
        &[
            (";read a/x; revoke a/x", "a/x:write b/x:read"),
            (";read a/x; revoke a/x; delete a/x", ""),
        ],
    );
}

#[test]
fn an_administrators_deny_is_never_replaced_or_removed() {
    check(
        WITH_DENIES,
        &[
            (";deny b/x, read a/x", "a/x:read b/x:read-deny"),
            (";read a/x; deny b/x; revoke a/x", "b/x:read-deny"),
            (";deny b/x, deny a/x; revoke a/x", "b/x:read-deny"),
            (
                ";deny a/x; delete a/x, revoke b/x, deny b/x",
                "b/x:read-deny",
            ),
            (";deny a/x; read a/x", "a/x:read b/x:read"),
            (";deny a/x; revoke a/x", ""),
        ],
    );
}

#[test]
fn grants_that_were_mapped_before_the_first_run_end_with_their_source_too() {
    check(
        WITH_DENIES,
        &[
            ("read a/x, old read b/x; delete a/x", ""),
            ("deny a/x, old deny b/x; revoke a/x", ""),
            ("read a/x, read b/x; delete a/x", "b/x:read"),
            ("quiet read a/x, quiet read b/x; delete a/x", ""),
            (
                "quiet deny a/x, quiet deny b/x; delete a/x",
                "b/x:read-deny",
            ),
        ],
    );
}

#[test]
fn a_mapped_grant_follows_the_dates_of_its_source() {
    check(
        ONE_WAY,
        &[
            (";read a/x from 2100-01-01", "a/x:read from 2100-01-01"),
            (
                ";read a/x from 2100-01-01; started a/x",
                "a/x:read b/x:read",
            ),
            (";read a/x until 2100-01-01; ended a/x", ""),
            (";read a/x until 2100-01-01; read a/x", "a/x:read b/x:read"),
            (
                ";read b/x, read a/x until 2100-01-01",
                "a/x:read until 2100-01-01 b/x:read",
            ),
        ],
    );
    // Grants that imply each other must not outlast the one that they came from.
    let all_end = "a/x:read until 2100-01-01 a/x:write until 2100-01-01 b/x:read until 2100-01-01";
    check(
        &["a : [read, write] <-> b : read"],
        &[
            (";read a/x until 2100-01-01", all_end),
            (";read a/x; read a/x until 2100-01-01", all_end),
        ],
    );
}
