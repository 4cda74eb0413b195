//! What the daemon did not make, it leaves in place.

use std::fs;
use std::os::unix::fs::symlink;

use magpie_core::ResourceType;

use crate::world::{World, chmod, others};

#[test]
fn it_touches_nothing_that_is_not_its_own() {
    let world = World::new();
    world.geoserver.add("workspaces/topp");
    let outside = world.write("outside/secret");
    let kept = ["W/shared/data", "W/public/readme"].map(|path| world.write(path));
    chmod(&outside, 1);
    let users = ["a-b", "topp", "shared", "public"].map(|name| world.add_user(name));
    assert!(
        world
            .reconcile(&["--dry-run"])
            .contains("create the folder of a-b")
            && !world.path("W/a-b").exists()
    );
    world.reconcile(&[]);

    let shp = world.add_shapefile();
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

    for user in users {
        world.delete_user(user);
    }
    world.reconcile(&[]);
    assert!(others(&outside) == Some(1) && kept.iter().all(|path| path.exists()));
    assert_eq!(world.geoserver.paths(), ["workspaces/topp"]);
}

#[test]
fn what_was_there_before_is_adopted_and_only_the_users_own_part_goes_with_them() {
    let world = World::new();
    let adopted = [
        "workspaces/old",
        "workspaces/old/datastores/of_an_administrator",
    ];
    for path in adopted {
        world.geoserver.add(path);
    }
    let datastore = "workspaces/old/datastores/shapefile_datastore_old";
    world.geoserver.add(datastore);
    for extension in ["shp", "shx", "dbf", "prj"] {
        world.write(&format!("W/old/shapefile_datastore/lakes.{extension}"));
    }
    let workspace = [("a-b", Some(ResourceType::Workspace))];
    world.edit(|draft| {
        let geo = draft.policy().resource_at("geo").unwrap().id();
        draft.ensure_path(geo, &workspace)
    });
    let users = ["a-b", "old"].map(|name| world.add_user(name));
    world.reconcile(&[]);
    world.add_shapefile();
    world.reconcile(&[]);
    assert!(world.has("geo/a-b/my.roads") && world.has("geo/old/lakes"));

    for user in users {
        world.delete_user(user);
    }
    world.reconcile(&[]);
    assert!(
        world.has("geo/a-b")
            && !world.has("geo/a-b/my.roads")
            && !world.has("geo/old/lakes")
            && !world.path("W/old").exists()
    );
    assert_eq!(world.geoserver.paths(), adopted);
}

#[test]
fn the_user_default_never_reaches_the_default_workspace() {
    let world = World::new();
    // Under this name, GeoServer answers for whichever workspace is the default one.
    let aliased = [
        "workspaces/default",
        "workspaces/default/datastores/shapefile_datastore_default",
    ];
    for path in aliased {
        world.geoserver.add(path);
    }
    let user = world.add_user("default");
    world.reconcile(&[]);
    assert!(world.path("W/default").exists() && !world.has("geo/default"));
    world.delete_user(user);
    world.reconcile(&[]);
    assert_eq!(world.geoserver.paths(), aliased);
}
