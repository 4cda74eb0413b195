//! `magpie migrate`, killed at the last statement of a migration.

use std::path::Path;

use magpie_testkit::{Database, Process, databases, wait_until};

use crate::{MAGPIE, place, run};

/// It writes more than SQLite's cache holds, so that a part of the migration reaches the disk, and then never ends.
const STALL_SQLITE: &str = "
CREATE TRIGGER stall BEFORE UPDATE OF format ON magpie_state BEGIN
    INSERT INTO memos VALUES ('filler', 'filler', hex(zeroblob(10000000)));
    SELECT count(*) FROM (WITH RECURSIVE endless(n) AS (SELECT 1 UNION ALL SELECT n FROM endless) SELECT n FROM endless);
END";
const STALL_POSTGRES: &str = "
CREATE FUNCTION stall() RETURNS trigger AS 'BEGIN PERFORM pg_sleep(3); RETURN NEW; END' LANGUAGE plpgsql;
CREATE TRIGGER stall BEFORE UPDATE OF format ON magpie_state FOR EACH ROW EXECUTE FUNCTION stall()";
/// It fails unless the tables and columns of format 2 are absent, and the format is 1.
const CHECK_FORMAT_1: &str = "
CREATE TABLE password_failures (format BIGINT CHECK (format = 1));
INSERT INTO password_failures SELECT format FROM magpie_state;
DROP TABLE password_failures";

/// Fills the database as the release of format 1 left it, with a trigger that holds a migration up.
fn restore_and_stall(database: &Database) {
    let releases =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("../magpie-store/tests/store/releases");
    if let Some(file) = database.file() {
        std::fs::copy(releases.join("format-1.sqlite"), file).unwrap();
        database.sql(STALL_SQLITE);
    } else {
        database.sql(&std::fs::read_to_string(releases.join("format-1.sql")).unwrap());
        database.sql(STALL_POSTGRES);
    }
}

fn is_stalled(database: &Database) -> bool {
    match database.file() {
        Some(file) => file
            .with_extension("db-wal")
            .metadata()
            .is_ok_and(|log| log.len() > 1 << 20),
        None => {
            let sleepers = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'";
            database.sql(sleepers) == "1"
        }
    }
}

#[test]
fn format_1_is_left_intact_and_migrates_later() {
    for database in databases() {
        restore_and_stall(&database);
        let place = place().set("MAGPIE_DB_URL", &database.url);
        let mut migration = Process::start(place.command(MAGPIE).arg("migrate"));
        wait_until("the migration's last statement", || is_stalled(&database));
        migration.kill();

        database.sql(CHECK_FORMAT_1);
        database.sql(if database.file().is_some() {
            "DROP TRIGGER stall"
        } else {
            "DROP FUNCTION stall CASCADE"
        });
        assert!(run(&place, "migrate").contains("up to date"));
        let verdict_on = |file: &str| {
            run(
                &place,
                &format!("explain --user ada /tds/fileServer/climate/{file}"),
            )
        };
        assert!(
            verdict_on("tas.nc").contains("\nallowed\n")
                && verdict_on("pr.nc").contains("\nrefused\n")
        );
    }
}
