//! Links to WPS outputs.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use magpie_testkit::wait_until;

use crate::world::{World, others};

#[test]
fn outputs_are_linked_for_those_who_may_read_them_and_permissions_are_mapped() {
    let world = World::new();
    let _daemon = world.run();
    let user = world.add_user("ann");
    let public = world.write("O/my-bird/job/a.nc");
    let private = world.write(&format!("O/my-bird/users/{user}/job/b.nc"));
    world.write("O/my-bird/users/999/c.nc");
    let public_link = world.path("W/public/wps_outputs/my-bird/job/a.nc");
    let private_link = world.path("W/ann/wps_outputs/my-bird/job/b.nc");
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
    let world = World::new();
    let daemon = world.run();
    let output = world.write("O/bird/a.nc");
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
        let here = world.write("O/bird/here");
        let there = world.path("O/bird/there");
        // Each rename makes two events, so this overflows the kernel's queue.
        for _ in 0..=room / 4 {
            fs::rename(&here, &there).unwrap();
            fs::rename(&there, &here).unwrap();
        }
        world.write("O/bird/lost.nc");
    });
    wait_until("the link whose event was lost", || is_linked("lost.nc"));
    wait_until("the warning", || {
        daemon.output().contains("file events were lost")
    });
}

#[test]
fn a_users_own_files_among_the_links_are_kept() {
    let world = World::new();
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
