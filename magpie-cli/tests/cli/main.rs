//! Tests of the command, as a user runs it.
#![allow(
    clippy::unwrap_used,
    clippy::indexing_slicing,
    clippy::panic,
    reason = "a test fails by panicking"
)]

mod bulk;
mod files;
mod manage;
mod sync;

use std::io::Write;
use std::process::Stdio;

use magpie_testkit::ServerBuilder;

const MAGPIE: &str = env!("CARGO_BIN_EXE_magpie");
const SITE: &str = "providers:
  tds: {url: 'http://localhost:8080', type: thredds}
users:
  - {username: ada, password: ada-password-123, group: lab}
permissions:
  - {service: tds, resource: /public, type: directory, permission: read, group: anonymous}
  - {service: tds, resource: /climate, type: directory, permission: read, group: lab}
  - {service: tds, resource: /climate/2020/pr.nc, type: directory/directory/file, permission: read-deny-match, group: lab}
";

/// A folder with `site.yml`, and the settings of an empty database.
fn place() -> ServerBuilder {
    ServerBuilder::new(MAGPIE)
        .file("site.yml", SITE)
        .set("USER", "operator")
}

/// Runs each line, and returns what a terminal would show. What follows ` <<< ` is standard input.
fn transcript(place: &ServerBuilder, lines: &[&str]) -> String {
    let run = |line: &&str| {
        let (arguments, input) = line.split_once(" <<< ").unwrap_or((line, ""));
        let mut command = place.command(MAGPIE);
        let mut child = command
            .args(arguments.split(' '))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        let output = child.wait_with_output().unwrap();
        let status = if output.status.success() {
            String::new()
        } else {
            format!("[exit {}]\n", output.status.code().unwrap())
        };
        format!(
            "$ magpie {line}\n{}{status}",
            String::from_utf8([output.stderr, output.stdout].concat()).unwrap()
        )
    };
    lines.iter().map(run).collect()
}
