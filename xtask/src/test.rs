//! `cargo xtask test`

use std::path::PathBuf;

use crate::postgres::Postgres;
use crate::setup::{self, Package};
use crate::{Outcome, shell};

const PACKAGES: &[Package] = &[
    ("postgresql", "initdb", "the tests on PostgreSQL"),
    ("openssl", "openssl", "the tests of TLS"),
    ("nginx-light", "nginx", "the tests behind nginx"),
    ("cgi-mapserver", "mapserv", "the tests against MapServer"),
    ("chromium", "chromium", "the browser tests"),
    ("chromium-driver", "chromedriver", "the browser tests"),
];

/// Returns the Python interpreter, and what must be skipped. Under `CI=true` nothing may be.
pub(crate) fn set_up() -> Outcome<(Option<PathBuf>, Vec<String>)> {
    let mut skipped = setup::system_packages(PACKAGES);
    let python = setup::python().map_err(|error| {
        skipped.push(format!("the tests with Python's servers and clients: install the package python3-venv ({error})"))
    });
    if std::env::var("CI").as_deref() == Ok("true") && !skipped.is_empty() {
        return Err(format!("nothing may be skipped under CI: {}", skipped.join("; ")).into());
    }
    Ok((python.ok(), skipped))
}

pub(crate) fn run(arguments: &[String]) -> Outcome {
    let (python, skipped) = set_up()?;
    _ = shell::outlive_ctrl_c()?;
    let postgres = setup::find("initdb")
        .map(|_| Postgres::start())
        .transpose()?;
    let mut command = shell::cargo(&["test", "--workspace", "--locked", "--no-fail-fast"]);
    command
        .envs(python.map(|path| ("MAGPIE_TEST_PYTHON", path)))
        .envs(
            postgres
                .as_ref()
                .map(|it| ("MAGPIE_TEST_POSTGRES", &it.url)),
        );
    let outcome = shell::run(command.args(arguments));
    skipped
        .iter()
        .for_each(|line| eprintln!("xtask: skipped {line}"));
    outcome
}
