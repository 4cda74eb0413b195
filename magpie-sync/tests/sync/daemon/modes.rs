//! The modes of shapefiles, and the permissions on their layers.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use magpie_core::{Grant, Holder, UserId};
use magpie_testkit::wait_until;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::world::{Published, World, chmod, others};

#[test]
fn if_both_sides_changed_while_it_was_down_the_stricter_wins() {
    let world = World::new();
    let user = world.add_user("a-b");
    world.reconcile(&[]);
    let shp = world.add_shapefile();
    chmod(&shp, 0);
    world.reconcile(&[]);
    chmod(&shp, 4);
    world.grant(user, "geo/a-b/my.roads", "getmap-deny-recursive");
    world.reconcile(&[]);
    assert_eq!((others(&shp), world.may_draw(user)), (Some(0), false));
}

#[test]
fn a_groups_grant_counts_in_what_is_effective() {
    let Published { world, user, shp } = Published::new();
    // With the folder closed, the user inherits nothing of their own.
    fs::set_permissions(shp.parent().unwrap(), Permissions::from_mode(0o771)).unwrap();
    world.reconcile(&[]);
    assert_eq!((others(&shp), world.may_draw(user)), (Some(0), false));
    world.edit(|draft| {
        let group = draft.create_group(&"lab".parse()?, |_| {})?;
        draft.add_member(user, group)?;
        let layer = draft.policy().resource_at("geo/a-b/my.roads").unwrap().id();
        let getmap = "getmap".parse().unwrap();
        draft.set_grant(Grant::new(Holder::Group(group), layer, getmap))
    });
    world.reconcile(&[]);
    assert_eq!((others(&shp), world.may_draw(user)), (Some(4), true));
    chmod(&shp, 0);
    world.reconcile(&[]);
    assert_eq!((others(&shp), world.may_draw(user)), (Some(0), false));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 6,
        max_shrink_iters: 0,
        rng_seed: RngSeed::Fixed(2026),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn random_grants_chmods_and_restarts_end_settled(
        steps in prop::collection::vec(step(), 8..20)
    ) {
        check_that_it_settles(steps);
    }
}

#[derive(Clone, Debug)]
enum Step {
    Chmod(u32),
    GrantOnLayer(&'static str),
    GrantOnWorkspace(&'static str),
    Restart,
}

fn step() -> impl Strategy<Value = Step> {
    let permissions = vec![
        "getmap",
        "getmap-deny",
        "transaction-match",
        "transaction-deny",
    ];
    let permission = prop::sample::select(permissions);
    prop_oneof![
        (0..8_u32).prop_map(Step::Chmod),
        permission.clone().prop_map(Step::GrantOnLayer),
        permission.prop_map(Step::GrantOnWorkspace),
        Just(Step::Restart),
    ]
}

fn check_that_it_settles(steps: Vec<Step>) {
    let world = World::new();
    let user = world.add_user("a-b");
    let shp = world.add_shapefile();
    world.reconcile(&[]);
    let mut daemon = world.run();
    for step in steps {
        match step {
            Step::Chmod(bits) => chmod(&shp, bits),
            Step::GrantOnLayer(permission) => world.grant(user, "geo/a-b/my.roads", permission),
            Step::GrantOnWorkspace(permission) => world.grant(user, "geo/a-b", permission),
            Step::Restart => {
                daemon.kill();
                daemon = world.run();
            }
        }
    }
    wait_until("it to settle", || {
        world.reconcile(&["--dry-run"]).is_empty()
    });
    let bits = effective_bits(&world, user);
    assert_eq!(others(&shp), Some(bits));
    assert_eq!(others(&shp.with_extension("prj")), Some(bits));
}

/// The bits that stand for what the user may do with the layer.
fn effective_bits(world: &World, user: UserId) -> u32 {
    let writes = [
        "createstoredquery",
        "dropstoredquery",
        "getfeaturewithlock",
        "lockfeature",
        "transaction",
    ];
    let snapshot = world.store.refresh().unwrap();
    let principal = snapshot.policy().principal(user).unwrap();
    let layer = snapshot.policy().resource_at("geo/a-b/my.roads").unwrap();
    let mut bits = 0;
    for name in snapshot.site().permissions_on(layer).iter() {
        if principal.effective(layer, *name).is_allowed() {
            bits |= if writes.contains(&name.as_str()) {
                2
            } else {
                4
            };
        }
    }
    bits
}
