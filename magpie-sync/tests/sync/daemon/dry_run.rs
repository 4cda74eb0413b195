//! `reconcile --dry-run`.

use std::fs;

use crate::world::World;

#[test]
fn a_dry_run_promises_each_step_once_and_only_for_those_who_get_a_workspace() {
    let world = World::new();
    for name in ["ann", "public"] {
        world.add_user(name);
    }
    let plan = || {
        world
            .reconcile(&["--dry-run"])
            .lines()
            .map(str::to_owned)
            .collect::<Vec<_>>()
    };
    let for_ann = [
        "create the folder of ann",
        "create the GeoServer workspace ann and its datastore",
    ];
    assert_eq!(plan(), [["create O", "create W"], for_ann].concat());
    assert!(!world.path("W").exists() && !world.path("O").exists());
    for root in ["W", "O"] {
        fs::create_dir(world.path(root)).unwrap();
    }
    assert_eq!(plan(), for_ann);
}
