//! Tests of the command, as a user runs it.
#![allow(
    clippy::unwrap_used,
    clippy::indexing_slicing,
    clippy::panic,
    reason = "a test fails by panicking"
)]

mod applicants;
mod bulk;
mod compare;
mod files;
mod manage;
mod manual;
mod migration;
mod network;
mod rules;
mod slips;
mod stewards;
mod sync;
mod tables;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use magpie_testkit::{ServerBuilder, skip};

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
    lines.iter().map(|line| run(place, line)).collect()
}

fn run(place: &ServerBuilder, line: &str) -> String {
    let (arguments, input) = line.split_once(" <<< ").unwrap_or((line, ""));
    let mut child = place
        .command(MAGPIE)
        .args(arguments.split(' '))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // A command may end without reading its input.
    _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    let output = child.wait_with_output().unwrap();
    let shown = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
    // A note names the test's own folder, which differs from run to run. `slips` looks at those.
    let lines = shown.split_inclusive('\n');
    let shown: String = lines.filter(|line| !line.starts_with("note: ")).collect();
    match output.status.code().unwrap() {
        0 => format!("$ magpie {line}\n{shown}"),
        code => format!("$ magpie {line}\n{shown}[exit {code}]\n"),
    }
}

/// The server's program, which `cargo test --workspace` builds. Without it the test is skipped.
fn server_program() -> Option<PathBuf> {
    let program = Path::new(MAGPIE).with_file_name("magpie-api");
    if program.exists() {
        Some(program)
    } else {
        skip("magpie-api, which `cargo test --workspace` builds")
    }
}
