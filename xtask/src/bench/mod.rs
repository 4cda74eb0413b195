//! `cargo xtask bench`. The method is in `docs/performance.md`.

mod against;
mod chart;
mod cloud;
mod cpu;
mod decisions;
mod editor;
mod haproxy;
mod lab;
mod load;
mod maps;
mod network;
mod nginx;
mod options;
mod peaks;
mod proxy;
mod row;
mod scale;
mod site;
mod steal;
mod tls;
mod verify;

use std::panic::{AssertUnwindSafe, catch_unwind};

use self::lab::Lab;
use self::options::Options;
use self::row::Row;
use self::steal::Ticks;
use crate::Outcome;
use crate::setup::{self, Package};
use crate::shell::{self, CtrlC};

const MEASURES: &[Measure] = &[
    Measure::new("verify", verify::cookie),
    Measure::new("worker", verify::one_worker),
    Measure::new("batch", verify::batch),
    Measure::new("token", verify::token),
    Measure::new("network", network::token),
    Measure::new("basic", verify::basic),
    Measure::new("memory", scale::memory),
    Measure::new("proxy", proxy::small_replies),
    Measure::new("haproxy", proxy::beside_haproxy),
    Measure::new("auth_request", proxy::beside_auth_request),
    Measure::new("tls", tls::measure),
    Measure::new("connections", proxy::many_connections),
    Measure::new("download", proxy::download),
    Measure::new("opendap", proxy::opendap),
    Measure::new("sequential", proxy::sequential),
    Measure::new("decisions", decisions::measure),
    Measure::new("inventory", maps::inventory),
    Measure::new("links", maps::links),
    Measure::new("s3", cloud::signed_reads),
    Measure::new("s3large", cloud::large_object),
    Measure::new("stac", cloud::filtered_page),
    Measure::new("editor", editor::million_nodes),
    Measure::new("scale10", verify::at_scale_10),
    Measure::new("grant", scale::grant),
    Measure::new("writes", verify::during_writes),
    Measure::new("scale100", scale::start_up),
    Measure::new("sitefile", peaks::site_file),
    Measure::new("catalog", peaks::catalog),
    Measure::new(options::AGAINST, against::measure),
];

const PACKAGES: &[Package] = &[
    Package {
        name: "nginx-light",
        program: "nginx",
        needed_by: "the peer",
    },
    Package {
        name: "wrk",
        program: "wrk",
        needed_by: "the load",
    },
    Package {
        name: "haproxy",
        program: "haproxy",
        needed_by: "the second peer",
    },
    Package {
        name: "nghttp2-client",
        program: "h2load",
        needed_by: "the load over HTTP/2",
    },
    Package {
        name: "openssl",
        program: "openssl",
        needed_by: "the certificate",
    },
    Package {
        name: "curl",
        program: "curl",
        needed_by: "the downloads",
    },
    Package {
        name: "util-linux",
        program: "chrt",
        needed_by: "the batch policy",
    },
];

/// A measure is unreliable if a virtual machine's host took this much of its time.
const NOTABLE_PERCENT_STOLEN: f64 = 2.0;

pub(crate) fn run(arguments: &[&str]) -> Outcome {
    let names: Vec<_> = MEASURES.iter().map(|measure| measure.name).collect();
    let options = Options::parse(arguments, &names)?;
    let missing = setup::system_packages(PACKAGES);
    if !missing.is_empty() {
        return Err(missing.join("; ").into());
    }
    if options.build {
        build(&options)?;
    }

    let ctrl_c = CtrlC::catch()?;
    let lab = Lab::new(options)?;
    let mut rows = Vec::new();
    let mut failed = Vec::new();
    println!("{}", row::HEADER);
    for measure in MEASURES.iter().filter(|it| lab.options.includes(it.name)) {
        if ctrl_c.was_pressed() {
            return Err("interrupted".into());
        }
        match measure.take_and_print(&lab) {
            Ok(measured) => rows.extend(measured),
            Err(error) => {
                eprintln!("xtask: {} failed: {error}", measure.name);
                failed.push(measure.name);
            }
        }
    }

    if let Some(chart) = chart::draw(&rows) {
        let file = shell::target().join("bench.svg");
        std::fs::write(&file, chart)?;
        eprintln!("xtask: the chart is in {}", file.display());
    }
    if !failed.is_empty() {
        return Err(format!("not measured: {}", failed.join(", ")).into());
    }
    Ok(())
}

fn build(options: &Options) -> Outcome {
    let mut command = shell::cargo(&["build", "--release", "--workspace"]);
    shell::run(command.args(["--bin", site::PROGRAM]))?;
    if options.includes("decisions")
        && let Err(error) = decisions::build()
    {
        // That measure will report the missing program, and the others can still run.
        eprintln!("xtask: {error}");
    }
    Ok(())
}

/// A part of the benchmark that `--only` and `--skip` can name.
struct Measure {
    name: &'static str,
    take: fn(&Lab) -> Outcome<Vec<Row>>,
}

impl Measure {
    const fn new(name: &'static str, take: fn(&Lab) -> Outcome<Vec<Row>>) -> Self {
        Self { name, take }
    }

    fn take_and_print(&self, lab: &Lab) -> Outcome<Vec<Row>> {
        let before = Ticks::now();
        // The test kit fails by panicking.
        let Ok(outcome) = catch_unwind(AssertUnwindSafe(|| (self.take)(lab))) else {
            return Err("it panicked".into());
        };
        let rows = outcome?;
        for row in &rows {
            println!("{row}");
        }
        let stolen = before.percent_stolen_since();
        if stolen >= NOTABLE_PERCENT_STOLEN {
            eprintln!(
                "xtask: the host took {stolen:.0}% of the time during {}; \
                 do not rely on that figure",
                self.name
            );
        }
        Ok(rows)
    }
}
