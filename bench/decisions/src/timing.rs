//! Timing work that is too quick to time once.

use std::hint::black_box;
use std::time::{Duration, Instant};

const SHORTEST_RUN: Duration = Duration::from_millis(200);

/// Prints the mean time of one case in microseconds, over whole passes through the cases.
pub(crate) fn time<Case, Output>(name: &str, cases: &[Case], run: impl Fn(&Case) -> Output) {
    let started = Instant::now();
    let mut count = 0;
    while started.elapsed() < SHORTEST_RUN {
        for case in cases {
            black_box(run(black_box(case)));
        }
        count += cases.len();
    }
    let microseconds = started.elapsed().as_secs_f64() * 1e6 / count as f64;
    println!("{name} {microseconds}");
}
