//! The measures in process, which the package `bench/decisions` makes.

use std::process::Command;

use tempfile::TempDir;

use super::lab::Lab;
use super::row::{Goal, Row};
use super::site;
use crate::{Outcome, shell};

pub(super) fn build() -> Outcome {
    let mut command = shell::cargo(&[
        "build",
        "--release",
        "--manifest-path",
        "bench/decisions/Cargo.toml",
    ]);
    shell::run(
        command
            .arg("--target-dir")
            .arg(shell::target().join("decisions")),
    )
}

pub(super) fn measure(lab: &Lab) -> Outcome<Vec<Row>> {
    let folder = TempDir::new()?;
    site::write(folder.path(), 1, lab.backend.port)?;
    let mut command =
        Command::new(shell::target().join("decisions/release/magpie-bench-decisions"));
    let printed = shell::output(
        command
            .arg(folder.path().join("config.yml"))
            .arg(lab.options.rounds.to_string()),
    )?;
    let figures = |name: &str| -> Outcome<Vec<f64>> {
        let lines = printed
            .lines()
            .filter_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
        Ok(lines.map(str::parse).collect::<Result<_, _>>()?)
    };
    let against = |title, peer, name| -> Outcome<Row> {
        let pairs = figures("magpie")?.into_iter().zip(figures(name)?).collect();
        Ok(Row::against(
            title,
            peer,
            pairs,
            Goal::TimesFaster(20.0, 100.0),
        ))
    };
    let milliseconds = figures("filter")?.iter().map(|time| time / 1e3).collect();
    Ok(vec![
        against(
            "one decision six levels deep, µs",
            "Cedar with every policy",
            "cedar-whole",
        )?,
        against(
            "the same, when Cedar's policies are picked for it, µs",
            "Cedar with those in scope",
            "cedar-slice",
        )?,
        Row::alone("a WMS GetMap decision, µs", figures("getmap")?, Goal::None),
        Row::alone("a WFS POST decision, µs", figures("wfs")?, Goal::None),
        Row::alone(
            "filtering capabilities of 10,000 layers, ms",
            milliseconds,
            Goal::None,
        ),
    ])
}
