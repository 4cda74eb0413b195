//! The daemon, on a real file system with real events.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use magpie_core::{Grant, Holder, Permission, Secret, Ticket, TicketKey, UserId};
use magpie_store::Actor;
use magpie_testkit::{Backend, Process, SECRET, wait_until};
use proptest::prelude::*;

use crate::world::{World, chmod, others};

const LAYER: &str = "workspaces/a-b/datastores/shapefile_datastore_a-b/featuretypes/my.roads";

/// `disturb` runs before each step, and what it returns is dropped right after the step.
fn life_of_a_layer<T>(world: &World, mut disturb: impl FnMut() -> T) {
    let backend = Backend::ok();
    let Some(gateway) = world.gateway(&backend) else {
        return;
    };
    let user = (disturb(), world.add_user("a-b")).1;
    let ticket =
        TicketKey::new(Secret::new(SECRET)).sign(Ticket::new(user, magpie_store::now() as u32));
    let client = gateway
        .anonymous()
        .with("cookie", &format!("auth_tkt={ticket}"));
    let draws = || {
        client
            .get("/ows/proxy/geo/wms?request=GetMap&layers=a-b:my.roads")
            .status
            == 200
    };
    wait_until("the datastore", || {
        others(&world.path("W/a-b/shapefile_datastore")) == Some(7) && world.has("geo/a-b")
    });
    let shp = (disturb(), world.drop_shapefile()).1;
    wait_until("the layer", || {
        world.geoserver.paths().contains(&LAYER.to_owned())
            && world.has("geo/a-b/my.roads")
            && draws()
    });
    assert_eq!(
        world.geoserver.objects.lock().unwrap()[LAYER]["srs"],
        "EPSG:32618"
    );

    drop((disturb(), chmod(&shp, 0)));
    wait_until("the layer to close", || {
        !draws() && others(&shp.with_extension("dbf")) == Some(0)
    });
    drop((
        disturb(),
        world.grant(user, "geo/a-b/my.roads", "getmap-match"),
    ));
    wait_until("the bit", || others(&shp) == Some(4) && draws());

    drop((disturb(), fs::rename(&shp, shp.with_file_name("new.shp"))));
    wait_until("the rename", || {
        shp.with_file_name("new.dbf").exists()
            && world.has("geo/a-b/new")
            && world.geoserver.paths().last().unwrap().ends_with("/new")
    });
    drop((disturb(), world.delete_user(user)));
    wait_until("nothing to be left", || {
        !world.path("W/a-b").exists() && !world.has("geo/a-b") && world.geoserver.paths().is_empty()
    });
}

#[test]
fn a_layer_follows_its_file_through_live_events() {
    for database in magpie_testkit::databases() {
        let world = World::on(database, false);
        let _daemon = world.run();
        life_of_a_layer(&world, || ());
    }
}

#[test]
fn the_same_holds_when_the_daemon_is_killed_and_geoserver_is_down() {
    struct Outage<'a>(&'a World, &'a std::cell::RefCell<Process>);
    impl Drop for Outage<'_> {
        fn drop(&mut self) {
            let restarted = self.0.run();
            wait_until("a failure, or no user", || {
                restarted.output().contains("a task failed")
            });
            self.0.geoserver.relay.restore();
            self.1.replace(restarted);
        }
    }
    let world = World::new(true);
    let daemon = std::cell::RefCell::new(world.run());
    life_of_a_layer(&world, || {
        daemon.borrow_mut().kill();
        world.geoserver.relay.cut();
        Outage(&world, &daemon)
    });
}

#[test]
fn outputs_are_linked_for_those_who_may_read_them_and_permissions_are_mapped() {
    let world = World::new(false);
    let (_daemon, user) = (world.run(), world.add_user("ann"));
    let [public, private] = [
        "O/my-bird/job/a.nc",
        &format!("O/my-bird/users/{user}/job/b.nc"),
    ]
    .map(|path| world.write(path));
    world.write("O/my-bird/users/999/c.nc");
    let [public_link, private_link] = [
        "W/public/wps_outputs/my-bird/job/a.nc",
        "W/ann/wps_outputs/my-bird/job/b.nc",
    ]
    .map(|path| world.path(path));
    let notebooks = || world.path("W/ann/notebooks").read_link();
    wait_until("the links", || {
        public_link.exists() && others(&private) == Some(0) && notebooks().is_ok()
    });
    assert!(!private_link.exists() && !world.path("W/public/wps_outputs/my-bird/users").exists());
    assert_eq!(notebooks().unwrap(), Path::new("/data/ann"));

    world.grant(user, "secure-data-proxy/wps_outputs", "read");
    wait_until("the private link", || others(&private_link) == Some(4));
    world.grant(user, "secure-data-proxy/wps_outputs", "read-deny");
    fs::remove_file(public).unwrap();
    world.grant(user, "secure-data-proxy/wps_outputs", "write");
    wait_until("both to go", || {
        !private_link.exists() && !public_link.exists() && world.has("geo/wps_outputs")
    });
}

#[test]
fn outputs_are_linked_although_inotify_did_not_tell_of_them() {
    let world = World::new(false);
    let (daemon, output) = (world.run(), world.write("O/bird/a.nc"));
    let is_linked = |path| {
        world
            .path(&format!("W/public/wps_outputs/bird/{path}"))
            .exists()
    };
    wait_until("the link", || is_linked("a.nc"));
    daemon.while_stopped(|| {
        fs::create_dir(world.path("O/bird/A")).unwrap();
        fs::rename(output, world.path("O/bird/A/a.nc")).unwrap();
    });
    wait_until("the link in the new folder", || {
        is_linked("A/a.nc") && !is_linked("a.nc")
    });

    let room: usize = fs::read_to_string("/proc/sys/fs/inotify/max_queued_events")
        .unwrap()
        .trim()
        .parse()
        .unwrap();
    daemon.while_stopped(|| {
        let (here, there) = (world.write("O/bird/here"), world.path("O/bird/there"));
        (0..=room / 4).for_each(|_| {
            fs::rename(&here, &there)
                .and_then(|()| fs::rename(&there, &here))
                .unwrap()
        });
        world.write("O/bird/lost.nc");
    });
    wait_until("the link whose event was lost", || is_linked("lost.nc"));
    wait_until("the warning", || {
        daemon.output().contains("file events were lost")
    });
}

#[test]
fn it_touches_nothing_that_is_not_its_own() {
    let world = World::new(false);
    world
        .geoserver
        .objects
        .lock()
        .unwrap()
        .insert("workspaces/topp".to_owned(), serde_json::Value::Null);
    let (outside, kept) = (
        world.write("outside/secret"),
        ["W/shared/data", "W/public/readme"].map(|path| world.write(path)),
    );
    chmod(&outside, 1);
    let users = ["a-b", "topp", "shared", "public"].map(|name| world.add_user(name));
    assert!(
        world
            .reconcile(&["--dry-run"])
            .contains("create the folder of a-b")
            && !world.path("W/a-b").exists()
    );
    world.reconcile(&[]);

    let shp = world.drop_shapefile();
    symlink(&outside, shp.with_file_name("soft.shp")).unwrap();
    symlink(outside.parent().unwrap(), world.path("W/a-b/escape")).unwrap();
    fs::hard_link(&outside, shp.with_extension("cpg")).unwrap();
    fs::hard_link(&outside, world.path("O/stolen")).unwrap();
    assert!(
        world
            .reconcile(&[])
            .contains("publish the layer a-b:my.roads")
    );
    assert_eq!(world.reconcile(&[]), "");
    assert!(
        !world.has("geo/a-b/soft")
            && !world.has("geo/topp")
            && !world.path("W/public/wps_outputs/stolen").exists()
    );

    users.into_iter().for_each(|user| world.delete_user(user));
    world.reconcile(&[]);
    assert!(others(&outside) == Some(1) && kept.iter().all(|path| path.exists()));
    assert_eq!(world.geoserver.paths(), ["workspaces/topp"]);
}

#[test]
fn if_both_sides_changed_while_it_was_down_the_stricter_wins() {
    let world = World::new(false);
    let user = world.add_user("a-b");
    world.reconcile(&[]);
    let shp = world.drop_shapefile();
    chmod(&shp, 0);
    world.reconcile(&[]);
    chmod(&shp, 4);
    world.grant(user, "geo/a-b/my.roads", "getmap-deny-recursive");
    world.reconcile(&[]);
    assert_eq!((others(&shp), world.may_draw(user)), (Some(0), false));
}

#[test]
fn a_users_own_files_among_the_links_are_kept() {
    let world = World::new(false);
    let user = world.add_user("ann");
    world.grant(user, "secure-data-proxy/wps_outputs", "read");
    world.reconcile(&[]);
    let own = [
        "public/wps_outputs/readme",
        "public/wps_outputs/taken",
        "public/wps_outputs/full/notes",
        "public/wps_outputs/flat",
        "ann/wps_outputs/readme",
        "ann/wps_outputs/bird/mine",
    ]
    .map(|path| world.write(&format!("W/{path}")));
    let empty = world.path("W/public/wps_outputs/empty");
    fs::create_dir(&empty).unwrap();
    let inodes = || own.each_ref().map(|path| path.metadata().unwrap().ino());
    let before = inodes();
    for path in [
        "taken",
        "full",
        "flat/a",
        "job/a",
        &format!("bird/users/{user}/job/b"),
    ] {
        world.write(&format!("O/{path}"));
    }
    world.reconcile(&[]);
    let links =
        ["W/public/wps_outputs/job/a", "W/ann/wps_outputs/bird/job/b"].map(|path| world.path(path));
    assert!(links.iter().all(|link| link.exists()));
    assert_eq!(world.reconcile(&[]), "");

    fs::remove_dir_all(world.path("O")).unwrap();
    world.reconcile(&[]);
    assert!(links.iter().all(|link| !link.parent().unwrap().exists()) && empty.exists());
    assert_eq!(inodes(), before);
}

#[test]
fn what_was_there_before_is_adopted_and_outlives_its_user() {
    let world = World::new(false);
    let adopted = [
        "workspaces/old",
        "workspaces/old/datastores/shapefile_datastore_old",
    ];
    world
        .geoserver
        .objects
        .lock()
        .unwrap()
        .extend(adopted.map(|path| (path.to_owned(), serde_json::Value::Null)));
    let file = world.write("W/old/shapefile_datastore/lakes.shp");
    let workspace = [("a-b", Some(magpie_core::ResourceType::Workspace))];
    world
        .store
        .edit(&Actor::new("tester"), |it| {
            it.ensure_path(it.policy().resource_at("geo").unwrap().id(), &workspace)
        })
        .unwrap();
    let users = ["a-b", "old"].map(|name| world.add_user(name));
    world.reconcile(&[]);
    world.drop_shapefile();
    world.reconcile(&[]);
    assert!(world.has("geo/a-b/my.roads") && world.has("geo/old/lakes"));

    users.into_iter().for_each(|user| world.delete_user(user));
    world.reconcile(&[]);
    assert!(
        world.has("geo/a-b")
            && !world.has("geo/a-b/my.roads")
            && world.has("geo/old/lakes")
            && file.exists()
    );
    assert_eq!(world.geoserver.paths(), adopted);
}

#[test]
fn a_dry_run_promises_each_step_once_and_only_for_those_who_get_a_workspace() {
    let world = World::new(false);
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

/// A world in which `a-b` has a published layer, and the path of its `.shp`.
fn with_a_layer() -> (World, UserId, PathBuf) {
    let world = World::new(false);
    let user = world.add_user("a-b");
    world.reconcile(&[]);
    let shp = world.drop_shapefile();
    world.reconcile(&[]);
    (world, user, shp)
}

#[test]
fn what_is_deleted_in_geoserver_is_published_again() {
    let (world, ..) = with_a_layer();
    let whole = world.geoserver.objects.lock().unwrap().clone();
    for deleted in [LAYER, "workspaces/a-b/datastores", "workspaces/a-b"] {
        world
            .geoserver
            .objects
            .lock()
            .unwrap()
            .retain(|path, _| !path.starts_with(deleted));
        world.reconcile(&[]);
        assert_eq!(*world.geoserver.objects.lock().unwrap(), whole);
        assert_eq!(world.reconcile(&[]), "");
    }
}

#[test]
fn a_deleted_shp_takes_its_layer_away_and_subfolders_are_ignored() {
    let (world, _, shp) = with_a_layer();
    let _daemon = world.run();
    let below = ["shp", "shx", "dbf", "prj"]
        .map(|it| world.write(&format!("W/a-b/shapefile_datastore/sub/deep.{it}")));
    chmod(&below[0], 1);
    fs::remove_file(&shp).unwrap();
    wait_until("the layer to go", || {
        !world.has("geo/a-b/my.roads")
            && !world.geoserver.paths().contains(&LAYER.to_owned())
            && !shp.with_extension("dbf").exists()
    });
    assert!(!world.has("geo/a-b/deep") && !world.has("geo/a-b/sub"));
    assert_eq!(
        (others(&below[0]), world.geoserver.paths().len()),
        (Some(1), 2)
    );
}

#[test]
fn a_groups_grant_counts_in_what_is_effective() {
    let (world, user, shp) = with_a_layer();
    let grant = |it: &mut magpie_services::Draft| {
        let group = it.create_group(&"lab".parse()?, |_| {})?;
        it.add_member(user, group)?;
        let layer = it.policy().resource_at("geo/a-b/my.roads").unwrap().id();
        it.set_grant(Grant::new(
            Holder::Group(group),
            layer,
            "getmap".parse().unwrap(),
        ))
    };
    // With the folder closed, the user inherits nothing of their own.
    fs::set_permissions(shp.parent().unwrap(), Permissions::from_mode(0o771)).unwrap();
    world.reconcile(&[]);
    assert_eq!((others(&shp), world.may_draw(user)), (Some(0), false));
    world.store.edit(&Actor::new("tester"), grant).unwrap();
    world.reconcile(&[]);
    assert_eq!((others(&shp), world.may_draw(user)), (Some(4), true));
    chmod(&shp, 0);
    world.reconcile(&[]);
    assert_eq!((others(&shp), world.may_draw(user)), (Some(0), false));
}

#[test]
fn a_renamed_user_keeps_their_folder_and_layers() {
    let (world, user, _) = with_a_layer();
    let _daemon = world.run();
    world
        .store
        .edit(&Actor::new("tester"), |it| {
            it.rename_user(user, &"cy".parse()?)
        })
        .unwrap();
    wait_until("the new name", || {
        world.has("geo/cy/my.roads")
            && world
                .geoserver
                .paths()
                .contains(&LAYER.replace("a-b", "cy"))
    });
    assert!(
        world.path("W/cy/shapefile_datastore/my.roads.shp").exists()
            && !world.path("W/a-b").exists()
    );
    world.delete_user(user);
    wait_until("nothing to be left", || {
        !world.path("W/cy").exists() && !world.has("geo/cy") && world.geoserver.paths().is_empty()
    });
}

#[test]
fn a_daemon_that_is_killed_in_the_middle_of_its_work_leaves_nothing_behind() {
    let world = World::new(true);
    let users: Vec<_> = (0..12)
        .map(|number| world.add_user(&format!("user{number}")))
        .collect();
    for least in [1, 8, 15] {
        let mut daemon = world.run();
        wait_until("some of the work", || {
            world.geoserver.paths().len() >= least
        });
        daemon.kill();
    }
    world.reconcile(&[]);
    assert!(
        world.geoserver.paths().len() == 24
            && (0..12).all(|number| world.has(&format!("geo/user{number}")))
    );

    users.into_iter().for_each(|user| world.delete_user(user));
    let mut daemon = world.run();
    wait_until("some of the work", || world.geoserver.paths().len() < 24);
    daemon.kill();
    world.reconcile(&[]);
    assert!(
        world.geoserver.paths().is_empty() && world.path("W").read_dir().unwrap().next().is_none()
    );
    assert!(
        !world
            .store
            .refresh()
            .unwrap()
            .policy()
            .resource_at("geo")
            .unwrap()
            .has_children()
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 6, max_shrink_iters: 0, rng_seed: proptest::test_runner::RngSeed::Fixed(2026), failure_persistence: None, ..Default::default() })]

    #[test]
    fn random_grants_chmods_and_restarts_end_settled(steps in prop::collection::vec((0..4, 0..8u32), 8..20)) {
        let world = World::new(false);
        let user = world.add_user("a-b");
        let (shp, _) = (world.drop_shapefile(), world.reconcile(&[]));
        let mut daemon = world.run();
        for (kind, number) in steps {
            let permission = ["getmap", "getmap-deny", "transaction-match", "transaction-deny"][number as usize % 4];
            match kind {
                0 => chmod(&shp, number),
                1 => world.grant(user, "geo/a-b/my.roads", permission),
                2 => world.grant(user, "geo/a-b", permission),
                _ => daemon = (daemon.kill(), world.run()).1,
            }
        }
        wait_until("it to settle", || world.reconcile(&["--dry-run"]).is_empty());
        let snapshot = world.store.refresh().unwrap();
        let (principal, layer) = (snapshot.policy().principal(user).unwrap(), snapshot.policy().resource_at("geo/a-b/my.roads").unwrap());
        let writes = |name: &Permission| ["createstoredquery", "dropstoredquery", "getfeaturewithlock", "lockfeature", "transaction"].contains(&name.as_str());
        let allowed = snapshot.site().permissions_on(layer).iter().filter(|name| principal.effective(layer, **name).is_allowed());
        let bits = allowed.fold(0, |bits, name| bits | if writes(name) { 2 } else { 4 });
        prop_assert_eq!([others(&shp), others(&shp.with_extension("prj"))], [Some(bits); 2]);
    }
}
