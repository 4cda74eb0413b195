//! The daemon, when the database loses its last writes.

use magpie_testkit::{Backup, wait_until};

use crate::world::{World, others};

#[test]
fn what_a_lost_grant_opened_is_closed_and_the_next_grant_is_mapped() {
    let world = World::new();
    let daemon = world.run();
    let user = world.add_user("ann");
    let output = world.write(&format!("O/bird/users/{user}/job/a.nc"));
    let link = world.path("W/ann/wps_outputs/bird/job/a.nc");
    wait_until("the workspace", || {
        others(&output) == Some(0) && world.has("geo/ann")
    });
    let Some(backup) = Backup::of(&world.database) else {
        return;
    };
    world.grant(user, "secure-data-proxy/wps_outputs", "read");
    wait_until("the link", || others(&link) == Some(4));

    backup.restore();
    wait_until("the output to be closed", || others(&output) == Some(0));
    assert!(daemon.output().contains("read afresh"));
    world.grant(user, "secure-data-proxy/wps_outputs", "write");
    wait_until("the mapping", || world.has("geo/wps_outputs"));
}
