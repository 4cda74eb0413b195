//! Access belongs to a file, and not to its name.

use std::fs::{self, File};
use std::process::Command;

use magpie_core::{Access, Grant, Holder, PermissionSet, Scope};
use magpie_testkit::{Process, program};

use crate::world::{Published, World, chmod, others};

const LAYER: &str = "geo/a-b/my.roads";

#[test]
fn a_new_file_is_not_shared_as_an_earlier_one_of_its_name_was() {
    for keeps_folder in [true, false] {
        let Published { world, shp, .. } = Published::new();
        world.share(LAYER);
        let datastore = shp.parent().unwrap();
        if keeps_folder {
            for extension in ["shp", "shx", "dbf", "prj"] {
                let aside = world.path(&format!("W/a-b/earlier.{extension}"));
                fs::rename(shp.with_extension(extension), aside).unwrap();
            }
        } else {
            fs::rename(datastore, datastore.with_file_name("earlier")).unwrap();
            world.reconcile(&[]);
        }
        world.add_shapefile();
        world.reconcile(&[]);
        assert!(world.has(LAYER));
        assert!(!world.is_shared(LAYER));
    }
}

#[test]
fn an_edit_and_a_restore_from_a_backup_keep_the_sharing() {
    let Published { world, shp, .. } = Published::new();
    world.share(LAYER);
    fs::rename(world.write("W/a-b/edited"), &shp).unwrap();
    world.reconcile(&[]);
    assert!(world.is_shared(LAYER));

    let backup = world.path("backup");
    fs::rename(shp.parent().unwrap(), &backup).unwrap();
    world.reconcile(&[]);
    // Whatever takes the name meanwhile is not shared, even before it is noticed.
    assert!(!world.is_shared(LAYER));
    world.add_shapefile();
    let time = backup.join("my.roads.shp").metadata().unwrap().modified();
    let restored = File::options().write(true).open(&shp).unwrap();
    restored.set_modified(time.unwrap()).unwrap();
    world.reconcile(&[]);
    assert!(world.is_shared(LAYER));
}

#[test]
fn a_grant_that_sets_a_bit_brings_its_row_but_for_an_administrators_deny() {
    let Published { world, user, shp } = Published::new();
    chmod(&shp, 0);
    world.reconcile(&[]);
    world.grant(user, LAYER, "getfeature-match");
    world.reconcile(&[]);
    assert_eq!((others(&shp), world.may_draw(user)), (Some(4), true));

    chmod(&shp, 0);
    world.reconcile(&[]);
    world.grant(user, LAYER, "getmap-deny-recursive");
    world.reconcile(&[]);
    world.grant(user, LAYER, "getfeature-match");
    world.reconcile(&[]);
    assert_eq!((others(&shp), world.may_draw(user)), (Some(4), false));
}

#[test]
fn an_output_whose_link_was_moved_still_loses_its_bits() {
    let world = World::new();
    let user = world.add_user("ann");
    world.grant(user, "secure-data-proxy/wps_outputs", "read");
    world.write(&format!("O/bird/users/{user}/a.nc"));
    world.reconcile(&[]);
    let moved = world.path("W/ann/mine.nc");
    fs::rename(world.path("W/ann/wps_outputs/bird/a.nc"), &moved).unwrap();
    assert_eq!(others(&moved), Some(4));
    world.grant(user, "secure-data-proxy/wps_outputs", "read-deny");
    world.reconcile(&[]);
    assert_eq!(others(&moved), Some(0));
}

#[test]
fn many_shapefiles_are_all_settled_and_incomplete_ones_make_no_layer() {
    let Published { world, shp, .. } = Published::new();
    for number in 0..120 {
        for extension in ["shp", "shx", "dbf", "prj"] {
            fs::write(shp.with_file_name(format!("t{number}.{extension}")), "x").unwrap();
        }
    }
    fs::write(shp.with_file_name("lone.shp"), "x").unwrap();
    world.reconcile(&[]);
    assert!((0..120).all(|number| world.has(&format!("geo/a-b/t{number}"))));
    assert!(!world.has("geo/a-b/lone"));
    assert_eq!(world.reconcile(&[]), "");
}

#[test]
fn a_file_under_a_lease_is_closed_without_waiting_for_its_holder() {
    let Some(python) = program("python3") else {
        return;
    };
    let Published { world, user, shp } = Published::new();
    // Samba does this for a client that has the file open. Whoever opens it then must wait.
    let holding = "import fcntl, signal, sys
signal.signal(signal.SIGIO, lambda *_: print('asked to let go', flush=True))
file = open(sys.argv[1])
fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
print('held', flush=True)
while True: signal.pause()";
    let holder = Process::start(Command::new(python).args(["-c", holding]).arg(&shp));
    holder.output_with("held");
    world.edit(|draft| {
        let layer = draft.policy().resource_at(LAYER).unwrap();
        let names = draft.site().permissions_on(layer).to_vec();
        let layer = layer.id();
        for name in names {
            let deny = PermissionSet::new(name, Access::Deny, Scope::Recursive);
            draft.set_grant(Grant::new(Holder::User(user), layer, deny))?;
        }
        Ok(())
    });
    world.reconcile(&[]);
    assert_eq!(others(&shp), Some(0));
    assert_eq!(holder.output(), "held\n");
}
