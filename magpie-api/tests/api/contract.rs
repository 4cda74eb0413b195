//! The recorded exchanges of `conformance/api`, on both databases.

use magpie_testkit::Database;
use serde_json::Value;

use crate::scenario::Player;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../conformance/api");

/// Plays each scenario against a server and a database of its own.
fn replay(database: fn() -> Option<Database>) {
    let mut count = 0;
    let mut failures = Vec::new();
    for file in std::fs::read_dir(FOLDER).unwrap().map(Result::unwrap) {
        let Some(database) = database() else { return };
        let text = std::fs::read_to_string(file.path()).unwrap();
        let mut lines = text
            .lines()
            .map(|line| serde_json::from_str::<Value>(line).unwrap());

        // The first line gives the server's settings, and each later one is a step.
        let header = lines.next().unwrap();
        let mut settings = crate::server();
        for (name, value) in header["env"].as_object().into_iter().flatten() {
            settings = settings.set(name, value.as_str().unwrap());
        }
        let server = settings.set("MAGPIE_DB_URL", &database.url).start();
        let mut player = Player::new(&server);
        for (step, line) in lines.zip(2..) {
            count += 1;
            if let Err(cause) = player.play(&step) {
                failures.push(format!("{}:{line}: {cause}", file.file_name().display()));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert_eq!(count, 2102);
}

#[test]
fn every_scenario_holds_on_sqlite() {
    replay(|| Some(Database::sqlite()));
}

#[test]
fn every_scenario_holds_on_postgres() {
    replay(magpie_testkit::postgres);
}
