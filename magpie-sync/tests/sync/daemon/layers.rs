//! Layers in GeoServer and in Magpie follow their shapefiles and their users.

use std::fs;

use magpie_testkit::wait_until;

use crate::world::{LAYER, Published, chmod, others};

#[test]
fn what_is_deleted_in_geoserver_is_published_again() {
    let world = Published::new().world;
    let whole = world.geoserver.objects().clone();
    for deleted in [LAYER, "workspaces/a-b/datastores", "workspaces/a-b"] {
        world
            .geoserver
            .objects()
            .retain(|path, _| !path.starts_with(deleted));
        world.reconcile(&[]);
        assert_eq!(*world.geoserver.objects(), whole);
        assert_eq!(world.reconcile(&[]), "");
    }
}

#[test]
fn a_deleted_shp_takes_its_layer_away_and_subfolders_are_ignored() {
    let Published { world, shp, .. } = Published::new();
    let _daemon = world.run();
    let below = ["shp", "shx", "dbf", "prj"]
        .map(|extension| world.write(&format!("W/a-b/shapefile_datastore/sub/deep.{extension}")));
    chmod(&below[0], 1);
    fs::remove_file(&shp).unwrap();
    wait_until("the layer to go", || {
        !world.has("geo/a-b/my.roads")
            && !world.geoserver.has(LAYER)
            && !shp.with_extension("dbf").exists()
    });
    assert!(!world.has("geo/a-b/deep") && !world.has("geo/a-b/sub"));
    assert_eq!(
        (others(&below[0]), world.geoserver.paths().len()),
        (Some(1), 2)
    );
}

#[test]
fn a_renamed_user_keeps_their_folder_and_layers() {
    let Published { world, user, .. } = Published::new();
    let _daemon = world.run();
    world.edit(|draft| draft.rename_user(user, &"cy".parse()?));
    wait_until("the new name", || {
        world.has("geo/cy/my.roads") && world.geoserver.has(&LAYER.replace("a-b", "cy"))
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
fn a_refusal_is_reported_with_its_reason_and_holds_up_nothing_else() {
    let Published { world, user, shp } = Published::new();
    world.geoserver.add(&format!("layergroups/{LAYER}"));
    world.geoserver.add("layergroups/workspaces/a-b");
    let refused_pass = || {
        let mut command = world.settings.command(env!("CARGO_BIN_EXE_magpie-sync"));
        let output = command.arg("reconcile").output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(String::from_utf8_lossy(&output.stderr).contains("in a layer group"));
    };
    fs::rename(&shp, shp.with_file_name("new.shp")).unwrap();
    refused_pass();
    assert!(world.geoserver.has(&LAYER.replace("my.roads", "new")));

    world.edit(|draft| draft.rename_user(user, &"cy".parse()?));
    refused_pass();
    assert!(world.geoserver.has("workspaces/cy"));
    world
        .geoserver
        .objects()
        .remove("layergroups/workspaces/a-b");
    world.reconcile(&[]);
    assert!(!world.geoserver.has("workspaces/a-b"));
}
