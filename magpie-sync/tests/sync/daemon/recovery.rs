//! The daemon reaches the same end whether or not it is killed on the way.

use std::fs;

use magpie_core::{Secret, Ticket, TicketKey};
use magpie_testkit::{Backend, Database, Process, SECRET, wait_until};

use crate::stand_in::Version;
use crate::world::{LAYER, World, chmod, others};

#[test]
fn a_layer_follows_its_file_through_live_events() {
    for database in magpie_testkit::databases() {
        let world = World::on(database, Version::New);
        let _daemon = world.run();
        life_of_a_layer(&world, Disturbance::None);
    }
}

#[test]
fn the_same_holds_when_the_daemon_is_killed_and_geoserver_is_down() {
    let world = World::on(Database::sqlite(), Version::Old);
    life_of_a_layer(&world, Disturbance::Outages(world.run()));
}

#[test]
fn a_daemon_that_is_killed_in_the_middle_of_its_work_leaves_nothing_behind() {
    let world = World::on(Database::sqlite(), Version::Old);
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

    for user in users {
        world.delete_user(user);
    }
    let mut daemon = world.run();
    wait_until("some of the work", || world.geoserver.paths().len() < 24);
    daemon.kill();
    world.reconcile(&[]);
    assert!(world.geoserver.paths().is_empty());
    assert_eq!(world.path("W").read_dir().unwrap().count(), 0);
    let snapshot = world.store.refresh().unwrap();
    assert!(!snapshot.policy().resource_at("geo").unwrap().has_children());
}

/// What becomes of the daemon while a user or an administrator takes a step.
enum Disturbance {
    None,
    /// The daemon is killed before each step. It is started again after it, with GeoServer down
    /// until a task has failed.
    Outages(Process),
}

impl Disturbance {
    fn during<T>(&mut self, world: &World, step: impl FnOnce() -> T) -> T {
        let Self::Outages(daemon) = self else {
            return step();
        };
        daemon.kill();
        world.geoserver.relay.cut();
        let outcome = step();
        *daemon = world.run();
        wait_until("a failure", || daemon.output().contains("a task failed"));
        world.geoserver.relay.restore();
        outcome
    }
}

fn life_of_a_layer(world: &World, mut disturbance: Disturbance) {
    let backend = Backend::ok();
    let Some(gateway) = world.gateway(&backend) else {
        return;
    };
    let user = disturbance.during(world, || world.add_user("a-b"));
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
    let shp = disturbance.during(world, || world.add_shapefile());
    wait_until("the layer", || {
        world.geoserver.has(LAYER) && world.has("geo/a-b/my.roads") && draws()
    });
    assert_eq!(world.geoserver.objects()[LAYER]["srs"], "EPSG:32618");

    disturbance.during(world, || chmod(&shp, 0));
    wait_until("the layer to close", || {
        !draws() && others(&shp.with_extension("dbf")) == Some(0)
    });
    disturbance.during(world, || {
        world.grant(user, "geo/a-b/my.roads", "getmap-match")
    });
    wait_until("the bit", || others(&shp) == Some(4) && draws());

    let renamed = shp.with_file_name("new.shp");
    disturbance.during(world, || fs::rename(&shp, renamed).unwrap());
    wait_until("the rename", || {
        shp.with_file_name("new.dbf").exists()
            && world.has("geo/a-b/new")
            && world.geoserver.paths().last().unwrap().ends_with("/new")
    });
    disturbance.during(world, || world.delete_user(user));
    wait_until("nothing to be left", || {
        !world.path("W/a-b").exists() && !world.has("geo/a-b") && world.geoserver.paths().is_empty()
    });
}
