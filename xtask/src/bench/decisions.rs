//! The measures in process, which the package `bench/decisions` makes.

use std::process::Command;

use tempfile::TempDir;

use super::lab::Lab;
use super::row::{Goal, Pair, Row};
use super::site;
use crate::{Outcome, shell};

const BESIDE_CEDAR: Goal = Goal::TimesFaster {
    reach: 20.0,
    aim: 100.0,
};

pub(super) fn measure(lab: &Lab) -> Outcome<Vec<Row>> {
    let folder = TempDir::new()?;
    site::write_files(folder.path(), 1, lab.backend.port)?;
    let program = shell::target().join("decisions/release/magpie-bench-decisions");
    let mut command = Command::new(program);
    command
        .arg(folder.path().join("config.yml"))
        .arg(lab.options.rounds.to_string());
    let printed = shell::output(&mut command)?;

    let get_map = microseconds(&printed, "getmap")?;
    let tiles = microseconds(&printed, "tile")?
        .into_iter()
        .zip(get_map.iter().copied());
    let tiles: Vec<_> = tiles.map(|(ours, theirs)| Pair { ours, theirs }).collect();
    let wfs_post = microseconds(&printed, "wfs")?;
    let filtering = microseconds(&printed, "filter")?;
    Ok(vec![
        Row::against(
            "one decision six levels deep, µs",
            "Cedar with every policy",
            &ours_beside(&printed, "cedar-whole")?,
            BESIDE_CEDAR,
        ),
        Row::against(
            "the same, when Cedar's policies are picked for it, µs",
            "Cedar with those in scope",
            &ours_beside(&printed, "cedar-slice")?,
            BESIDE_CEDAR,
        ),
        Row::alone("a WMS GetMap decision, µs", get_map, Goal::None),
        Row::against(
            "a WMTS tile decision, µs",
            "the GetMap",
            &tiles,
            Goal::AtMost {
                reach: 1.1,
                aim: 1.0,
            },
        ),
        Row::alone(
            "a GetMap of a group of 100 layers, µs",
            microseconds(&printed, "group")?,
            Goal::AtMost {
                reach: 20.0,
                aim: 10.0,
            },
        ),
        Row::alone("a WFS POST decision, µs", wfs_post, Goal::None),
        Row::alone(
            "filtering capabilities of 10,000 layers, ms",
            filtering.iter().map(|time| time / 1e3).collect(),
            Goal::None,
        ),
    ])
}

pub(super) fn build() -> Outcome {
    let mut command = shell::cargo(&["build", "--release"]);
    command
        .args(["--manifest-path", "bench/decisions/Cargo.toml"])
        .arg("--target-dir")
        .arg(shell::target().join("decisions"));
    shell::run(&mut command)
}

fn ours_beside(printed: &str, name: &str) -> Outcome<Vec<Pair>> {
    let ours = microseconds(printed, "magpie")?;
    let theirs = microseconds(printed, name)?;
    let rounds = ours.into_iter().zip(theirs);
    Ok(rounds.map(|(ours, theirs)| Pair { ours, theirs }).collect())
}

/// The time in each round, from the lines of `NAME MICROSECONDS` that the program printed.
fn microseconds(printed: &str, name: &str) -> Outcome<Vec<f64>> {
    let mut times = Vec::new();
    for line in printed.lines() {
        if let Some((label, time)) = line.split_once(' ')
            && label == name
        {
            times.push(time.parse()?);
        }
    }
    Ok(times)
}
