//! The measure of the permission editor, on a very large discovered tree.

use std::process::Command;
use std::time::Instant;

use magpie_testkit::ServerBuilder;

use super::lab::Lab;
use super::row::{Goal, Row};
use super::site;
use crate::{Outcome, shell};

/// Stores what a discovery of 1,000 folders with 999 files each would. Crawling them is not what is measured.
const STORE_TREE: &str = r#"
import json, sqlite3
files = {f"tas_{n}.nc": {"resource_type": "file"} for n in range(999)}
folders = {f"run{n}": {"resource_type": "directory", "children": files} for n in range(1000)}
with sqlite3.connect("magpie.db") as database:
    database.execute(
        "INSERT INTO discoveries (service_id, tried_at, fetched_at, tree) SELECT id, 1, 1, ? FROM services",
        [json.dumps({"children": folders})],
    )
"#;

pub(super) fn million_nodes(lab: &Lab) -> Outcome<Vec<Row>> {
    let settings = ServerBuilder::new(site::release_program())
        .site("providers: {tds: {url: 'http://127.0.0.1:1', type: thredds, sync_type: thredds}}");
    let server = site::serve(settings)?;
    shell::run(
        Command::new("python3")
            .args(["-c", STORE_TREE])
            .current_dir(server.settings.folder()),
    )?;
    let admin = server.admin();
    // A browser fetches the page, and then the rows under the service.
    let open = || -> Outcome<f64> {
        let started = Instant::now();
        let page = admin.get("/ui/services/tds/permissions").text();
        let rows = admin.get("/ui/services/tds/nodes?path=%5B%5D").text();
        if !page.contains("1000000 found") || !rows.contains("900 more") {
            return Err("the editor does not show the tree".into());
        }
        Ok(started.elapsed().as_secs_f64() * 1e3)
    };
    let first = open()?;
    let later: Outcome<_> = (0..lab.options.rounds).map(|_| open()).collect();
    let goal = Goal::AtMost {
        reach: 200.0,
        aim: 50.0,
    };
    Ok(vec![
        Row::alone(
            "opening the editor on a million discovered nodes, ms",
            later?,
            goal,
        ),
        Row::alone(
            "the first time after a start or a discovery, ms",
            vec![first],
            Goal::None,
        ),
    ])
}
