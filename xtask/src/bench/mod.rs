//! `cargo xtask bench`. The method is in `docs/performance.md`.

mod chart;
mod decisions;
mod lab;
mod load;
mod nginx;
mod options;
mod proxy;
mod row;
mod scale;
mod site;
mod steal;
mod verify;

use std::panic::{AssertUnwindSafe, catch_unwind};

use self::lab::Lab;
use self::options::Options;
use self::row::Row;
use self::steal::Ticks;
use crate::setup::{self, Package};
use crate::{Outcome, shell};

type Measure = fn(&Lab) -> Outcome<Vec<Row>>;

const MEASURES: &[(&str, Measure)] = &[
    ("verify", verify::cookie),
    ("worker", verify::one_worker),
    ("batch", verify::batch),
    ("token", verify::token),
    ("basic", verify::basic),
    ("memory", scale::memory),
    ("proxy", proxy::small_replies),
    ("download", proxy::download),
    ("opendap", proxy::opendap),
    ("sequential", proxy::sequential),
    ("decisions", decisions::measure),
    ("scale10", scale::verify),
    ("grant", scale::grant),
    ("writes", verify::during_writes),
    ("scale100", scale::start_up),
];

const PACKAGES: &[Package] = &[
    ("nginx-light", "nginx", "the peer"),
    ("wrk", "wrk", "the load"),
    ("curl", "curl", "the downloads"),
    ("util-linux", "chrt", "the batch policy"),
];

pub(crate) fn run(arguments: &[String]) -> Outcome {
    let names: Vec<_> = MEASURES.iter().map(|(name, _)| *name).collect();
    let options = Options::parse(arguments, &names)?;
    let missing = setup::system_packages(PACKAGES);
    if !missing.is_empty() {
        return Err(missing.join("; ").into());
    }
    if options.build {
        shell::run(&mut shell::cargo(&[
            "build",
            "--release",
            "--workspace",
            "--bin",
            "magpie-api",
        ]))?;
        if options.includes("decisions") {
            // Its measure reports the missing program, and the others still run.
            _ = decisions::build().inspect_err(|error| eprintln!("xtask: {error}"));
        }
    }
    let is_interrupted = shell::outlive_ctrl_c()?;
    let lab = Lab::new(options)?;
    let (mut rows, mut failed) = (Vec::new(), Vec::new());
    println!("{}", row::HEADER);
    for (name, measure) in MEASURES
        .iter()
        .filter(|(name, _)| lab.options.includes(name))
    {
        if is_interrupted() {
            return Err("interrupted".into());
        }
        let before = Ticks::now();
        // The test kit fails by panicking.
        match catch_unwind(AssertUnwindSafe(|| measure(&lab)))
            .unwrap_or_else(|_| Err("it panicked".into()))
        {
            Ok(measured) => {
                measured.iter().for_each(|row| println!("{row}"));
                rows.extend(measured);
                if let stolen @ 2.0.. = before.percent_stolen_since() {
                    eprintln!(
                        "xtask: the host took {stolen:.0}% of the time during {name}; do not rely on that figure"
                    );
                }
            }
            Err(error) => {
                eprintln!("xtask: {name} failed: {error}");
                failed.push(*name);
            }
        }
    }
    let chart = shell::target().join("bench.svg");
    std::fs::write(&chart, chart::draw(&rows))?;
    eprintln!("xtask: the chart is in {}", chart.display());
    if failed.is_empty() {
        Ok(())
    } else {
        Err(format!("not measured: {}", failed.join(", ")).into())
    }
}
