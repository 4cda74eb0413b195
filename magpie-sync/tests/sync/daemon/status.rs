//! `/health` and `/metrics`.

use std::collections::BTreeMap;

use magpie_testkit::{Client, Process, Relay, free_port, wait_until};

use crate::stand_in::Version;
use crate::world::World;

const ACTIONS: &str = "magpie_sync_actions_total";
const FAILURES: &str = "magpie_sync_failures_total";
const SNAPSHOT_AGE: &str = "magpie_sync_snapshot_age_seconds";
const FILES_DEPTH: &str = r#"magpie_sync_queue_depth{handler="files"}"#;
const GEOSERVER_DEPTH: &str = r#"magpie_sync_queue_depth{handler="geoserver"}"#;
const MODES_DEPTH: &str = r#"magpie_sync_queue_depth{handler="modes"}"#;

#[test]
fn health_is_ok_until_the_daemon_stops() {
    let world = World::new();
    let mut daemon = Listening::start(&world);
    daemon.assert_alive();
    assert_eq!(daemon.client.get("/health?probe=1").body, b"ok\n");
    for path in ["/", "/health/", "/healthz"] {
        assert_eq!(daemon.client.get(path).status, 404, "{path}");
    }

    daemon.process.terminate();
    assert!(daemon.process.wait().success());
    assert!(daemon.client.try_send("GET", "/health", b"").is_err());
}

#[test]
fn metrics_have_their_documented_names_in_prometheus_text() {
    let world = World::new();
    let daemon = Listening::start(&world);
    let names: Vec<_> = daemon.metrics().into_keys().collect();
    assert_eq!(
        names,
        [
            ACTIONS,
            FAILURES,
            FILES_DEPTH,
            GEOSERVER_DEPTH,
            MODES_DEPTH,
            SNAPSHOT_AGE
        ]
    );

    let reply = daemon.client.get("/metrics");
    assert_eq!(reply.header("content-type"), Some("text/plain"));
    let text = String::from_utf8(reply.body).unwrap();
    assert!(
        text.contains("# TYPE magpie_sync_actions_total counter\n"),
        "{text}"
    );
    assert!(!text.contains("# EOF"), "{text}");
}

#[test]
fn an_outage_of_geoserver_shows_in_the_metrics_and_not_in_health() {
    let world = World::new();
    let daemon = Listening::start(&world);
    let before = daemon.metrics();
    assert_eq!(before[ACTIONS], 0.0);
    assert_eq!(before[FAILURES], 0.0);

    world.geoserver.relay.cut();
    world.add_user("ann");
    wait_until("a failed task that waits alone", || {
        let metrics = daemon.metrics();
        metrics[FAILURES] > 0.0
            && metrics[GEOSERVER_DEPTH] == 1.0
            && metrics[FILES_DEPTH] == 0.0
            && metrics[MODES_DEPTH] == 0.0
    });
    // The folder, its datastore and its notebooks link need no GeoServer.
    wait_until("three actions", || daemon.metrics()[ACTIONS] == 3.0);
    daemon.assert_alive();

    world.geoserver.relay.restore();
    wait_until("the work to be done", || {
        let metrics = daemon.metrics();
        world.has("geo/ann") && metrics[GEOSERVER_DEPTH] == 0.0 && metrics[ACTIONS] > 3.0
    });
}

#[test]
fn an_outage_of_the_database_shows_in_the_snapshots_age_and_not_in_health() {
    let Some(mut database) = magpie_testkit::postgres() else {
        return;
    };
    let (relay, url) = Relay::before(&database.url);
    database.url = url;
    let world = World::on(database, Version::New);
    let daemon = Listening::start(&world);

    relay.cut();
    wait_until("an old snapshot", || daemon.metrics()[SNAPSHOT_AGE] > 3.0);
    daemon.assert_alive();

    relay.restore();
    wait_until("a fresh snapshot", || daemon.metrics()[SNAPSHOT_AGE] < 3.0);
}

/// A daemon that was started with `--listen`.
struct Listening {
    process: Process,
    client: Client,
}

impl Listening {
    fn start(world: &World) -> Self {
        let port = free_port();
        Self {
            process: world.run_with(&["--listen", &format!("127.0.0.1:{port}")]),
            client: Client::new(port),
        }
    }

    #[track_caller]
    fn assert_alive(&self) {
        assert_eq!(self.client.get("/health").expect(200).body, b"ok\n");
    }

    /// The value of each sample, by its name and labels.
    fn metrics(&self) -> BTreeMap<String, f64> {
        let reply = self.client.get("/metrics").expect(200);
        let text = String::from_utf8(reply.body).unwrap();
        let mut samples = BTreeMap::new();
        for line in text.lines().filter(|line| !line.starts_with('#')) {
            let (name, value) = line.split_once(' ').unwrap();
            samples.insert(name.to_owned(), value.parse().unwrap());
        }
        samples
    }
}
