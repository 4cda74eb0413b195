//! Decisions and changes: against the model, and at the sizes where collections change form.

use magpie_core::*;
use proptest::prelude::*;

use crate::model::{Model, NAMES, edits};

proptest! {
    #![proptest_config(crate::seeded(96))]

    #[test]
    fn decisions_agree_with_the_model(edits in edits(220)) {
        let (model, policy) = Model::run(&edits);
        for &user in model.users.iter().take(4) {
            for &id in model.nodes.keys() {
                for name in NAMES {
                    check_decisions(&model, &policy, user, name, id)?;
                }
            }
        }
    }

    #[test]
    fn a_policy_advanced_change_by_change_equals_one_built_afresh(edits in edits(500)) {
        let (model, policy) = Model::run(&edits);
        model.assert_is(&policy);
    }
}

/// Asks every kind of question about one permission on one resource.
fn check_decisions(
    model: &Model,
    policy: &Policy,
    user: UserId,
    name: Permission,
    top: ResourceId,
) -> Result<(), TestCaseError> {
    let principal = policy.principal(user).unwrap();
    for extent in [Extent::Exact, Extent::Below] {
        let decision = principal.decide(Question::new(name, top, extent));
        let expected = model.resolve(user, name, top, extent == Extent::Exact);
        prop_assert_eq!((decision.access, decision.reason), expected);
    }
    let allows = |id, exact| {
        let (access, _) = model.resolve(user, name, id, exact);
        access == Access::Allow
    };
    let subtree = model.subtree(top);

    let is_leaf_under = |id| id != top && model.nodes[&id].resource_type.is_leaf();
    let everywhere = subtree.iter().all(|&id| allows(id, is_leaf_under(id)));
    let whole = principal.decide(Question::whole(name, top));
    prop_assert_eq!(whole.is_allowed(), everywhere);

    let anywhere = subtree
        .iter()
        .any(|&id| allows(id, true) || allows(id, false));
    let resource = policy.resource(top).unwrap();
    prop_assert_eq!(principal.reaches_within(resource, name), anywhere);

    let decides = |extent| {
        principal
            .decide(Question::new(name, top, extent))
            .is_allowed()
    };
    let throughout = everywhere && subtree.iter().all(|&id| allows(id, true));
    prop_assert_eq!(decides(Extent::Throughout), throughout);
    let inside = subtree
        .iter()
        .any(|&id| (id != top && allows(id, true)) || allows(id, false));
    prop_assert_eq!(decides(Extent::Inside), inside);
    Ok(())
}

fn with_service() -> (Policy, ResourceId) {
    let mut policy = Policy::new();
    let root = ResourceId::new(1);
    policy
        .apply(&Change::create_service(
            root,
            "tds",
            Service::new("thredds", "http://localhost"),
        ))
        .unwrap();
    (policy, root)
}

fn add(policy: &mut Policy, parent: ResourceId, name: &str) -> Result<ResourceId, ChangeError> {
    let id = policy.next_ids().resource;
    let change = Change::create_resource(id, parent, name, ResourceType::Directory);
    policy.apply(&change)?;
    Ok(id)
}

#[test]
fn a_large_directory_keeps_its_order_and_old_snapshots() {
    let (mut policy, root) = with_service();
    let ids: Vec<_> = (0..2000)
        .rev()
        .map(|n| add(&mut policy, root, &format!("d{n:04}")).unwrap())
        .collect();
    let before = policy.clone();
    for id in &ids[1..] {
        policy.apply(&Change::DeleteResource(*id)).unwrap();
    }
    let names = |policy: &Policy| -> Vec<String> {
        policy
            .resource(root)
            .unwrap()
            .children()
            .map(|child| child.name().to_owned())
            .collect()
    };
    assert_eq!(names(&policy), ["d1999"]);
    assert_eq!(
        names(&before),
        (0..2000).map(|n| format!("d{n:04}")).collect::<Vec<_>>()
    );
}

#[test]
fn a_directory_of_any_size_finds_each_child_and_no_other() {
    let (mut policy, root) = with_service();
    // "costarring" and "liquid" have the same fingerprint.
    add(&mut policy, root, "costarring").unwrap();
    assert_eq!(
        policy
            .resource(root)
            .unwrap()
            .children_meant("liquid")
            .count(),
        0
    );
    let mut names = vec!["costarring".to_owned()];
    for name in (0..100).flat_map(|n| ["N", "n"].map(|letter| format!("{letter}{}", n * 37 % 100)))
    {
        add(&mut policy, root, &name).unwrap();
        names.push(name);
        names.sort_by_key(|name| name.to_lowercase());
        let top = policy.resource(root).unwrap();
        assert!(top.children().map(Resource::name).eq(&names));
        assert!(
            names
                .iter()
                .all(|name| top.children_meant(name).map(Resource::name).eq([name]))
        );
    }
}

#[test]
fn a_resource_with_many_holders_answers_for_each() {
    let (mut policy, root) = with_service();
    let grant = |n| Grant::new(Holder::User(UserId::new(n)), root, "read".parse().unwrap());
    let reads = |policy: &Policy, n| {
        policy
            .principal(UserId::new(n))
            .unwrap()
            .decide(Question::exact(Permission::READ, root))
            .is_allowed()
    };
    for n in 1..100 {
        policy
            .apply(&Change::CreateUser(User::new(
                UserId::new(n),
                format!("u{n}"),
                format!("u{n}@a.org"),
            )))
            .unwrap();
        policy.apply(&Change::Grant(grant(n))).unwrap();
    }
    for revoked in 1..100 {
        policy.apply(&Change::Revoke(grant(revoked))).unwrap();
        assert!((1..100).all(|n| reads(&policy, n) == (n > revoked)));
    }
}

#[test]
fn a_holder_of_many_denies_is_refused_each_directory_that_has_one() {
    let (mut policy, root) = with_service();
    let ann = UserId::new(1);
    let grant = |id, text: &str| Grant::new(Holder::User(ann), id, text.parse().unwrap());
    policy
        .apply(&Change::CreateUser(User::new(
            ann,
            "ann",
            "ann@example.org",
        )))
        .unwrap();
    policy.apply(&Change::Grant(grant(root, "read"))).unwrap();
    let tops: Vec<_> = (0..200)
        .map(|n| add(&mut policy, root, &format!("d{n}")).unwrap())
        .collect();
    let denies: Vec<_> = tops
        .iter()
        .map(|top| grant(add(&mut policy, *top, "x").unwrap(), "read-deny"))
        .collect();
    let check = |policy: &Policy, is_denied: &[bool]| {
        let is_open = |top| {
            policy
                .principal(ann)
                .unwrap()
                .decide(Question::whole(Permission::READ, top))
                .is_allowed()
        };
        assert!(
            tops.iter()
                .zip(is_denied)
                .all(|(top, is_denied)| is_open(*top) != *is_denied)
        );
        assert_eq!(
            policy.grants_of(Holder::User(ann)).count(),
            1 + is_denied.iter().filter(|denied| **denied).count()
        );
    };
    // Each stride visits every deny once: forwards, scattered or backwards. They grant and revoke
    // in turn.
    let mut is_denied = [false; 200];
    for stride in [1, 77, 199, 1, 77, 199] {
        let snapshot = policy.clone();
        let was_denied = is_denied;
        for at in (0..200).map(|step| step * stride % 200) {
            let change = if is_denied[at] {
                Change::Revoke
            } else {
                Change::Grant
            };
            policy.apply(&change(denies[at])).unwrap();
            is_denied[at] ^= true;
            check(&policy, &is_denied);
        }
        check(&snapshot, &was_denied);
    }
}

#[test]
fn the_highest_id_is_usable() {
    let (mut policy, root) = with_service();
    let id = ResourceId::new(u32::MAX);
    policy
        .apply(&Change::create_resource(
            id,
            root,
            "last",
            ResourceType::File,
        ))
        .unwrap();
    assert_eq!(policy.resource(id).unwrap().path(), "tds/last");
    assert!(add(&mut policy, root, "one more").is_err());
}

#[test]
fn a_refused_change_leaves_the_policy_alone() {
    let (mut policy, root) = with_service();
    let mut deepest = root;
    for _ in 0..MAX_DEPTH {
        deepest = add(&mut policy, deepest, "d").unwrap();
    }
    let before = policy.clone();
    assert_eq!(add(&mut policy, deepest, "d"), Err(ChangeError::TooDeep));
    assert_eq!(
        add(&mut policy, root, "d").unwrap_err().to_string(),
        "directory \"tds/d\" exists already"
    );
    assert!(policy == before);
}

#[test]
fn an_exact_name_is_preferred_and_otherwise_all_likenesses_count() {
    let (mut policy, root) = with_service();
    for name in ["Maps", "maps", "caf\u{e9}"] {
        add(&mut policy, root, name).unwrap();
    }
    let meant = |name| {
        policy
            .resource(root)
            .unwrap()
            .children_meant(name)
            .map(Resource::name)
            .collect::<Vec<_>>()
    };
    assert_eq!(meant("maps"), ["maps"]);
    assert_eq!(meant("MAP\u{17f}"), ["Maps", "maps"]);
    assert_eq!(meant("CAFE\u{301}"), ["caf\u{e9}"]);
}
