//! Times decisions in process. `cargo xtask bench` runs it, and reads a line of `NAME MICROSECONDS` for each round.

mod cedar;
mod maps;
mod tree;

use std::hint::black_box;
use std::time::{Duration, Instant};

use magpie_services::{ServiceTypes, Site, SiteFile};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

const PERIOD: Duration = Duration::from_millis(200);

fn main() -> Outcome {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [file, rounds] = arguments.as_slice() else {
        return Err("expected a site file and a number of rounds".into());
    };
    tree::measure(load(&std::fs::read(file)?)?.policy(), rounds.parse()?)?;
    maps::measure(rounds.parse()?)
}

fn load(yaml: &[u8]) -> Outcome<Site> {
    Ok(Site::from_file(
        &SiteFile::parse("site.yml", yaml)?,
        ServiceTypes::built_in(),
    )?
    .0)
}

/// Prints the mean time of one case, over whole passes through them.
fn time<C, T>(name: &str, cases: &[C], run: impl Fn(&C) -> T) {
    let (started, mut count) = (Instant::now(), 0);
    while started.elapsed() < PERIOD {
        cases
            .iter()
            .for_each(|case| drop(black_box(run(black_box(case)))));
        count += cases.len();
    }
    println!(
        "{name} {}",
        started.elapsed().as_secs_f64() * 1e6 / count as f64
    );
}
