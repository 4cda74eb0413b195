//! The recorded exchanges of `conformance/api`, on both databases.

use magpie_testkit::Database;
use serde_json::Value;

use crate::scenario::Player;

fn replay(database: fn() -> Option<Database>) {
    let (mut count, mut failures) = (0, Vec::new());
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../conformance/api"))
        .unwrap()
        .map(Result::unwrap)
    {
        let Some(database) = database() else { return };
        let lines: Vec<Value> = std::fs::read_to_string(file.path())
            .unwrap()
            .lines()
            .map(|it| serde_json::from_str(it).unwrap())
            .collect();
        let variables = lines[0]["env"].as_object().into_iter().flatten();
        let settings = variables.fold(crate::server(), |settings, (name, value)| {
            settings.set(name, value.as_str().unwrap())
        });
        let server = settings.set("MAGPIE_DB_URL", &database.url).start();
        let mut player = Player::new(&server);
        for (step, line) in lines.iter().zip(1..).skip(1) {
            count += 1;
            failures.extend(
                player
                    .play(step)
                    .err()
                    .map(|cause| format!("{}:{line}: {cause}", file.file_name().display())),
            );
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
