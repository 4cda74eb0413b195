//! Timing work that is too quick to time once.

use std::hint::black_box;
use std::time::{Duration, Instant};

const SHORTEST_RUN: Duration = Duration::from_millis(200);

/// Prints the mean time of one case in microseconds, over whole passes through the cases.
pub(crate) fn time<Case, Output>(name: &str, cases: &[Case], run: impl Fn(&Case) -> Output) {
    time_in_turns([(name, cases)], run);
}

/// The same for sets of cases that are compared. They take turns, so that a busy moment slows all of them.
pub(crate) fn time_in_turns<Case, Output, const SETS: usize>(
    sets: [(&str, &[Case]); SETS],
    run: impl Fn(&Case) -> Output,
) {
    let mut spent = [Duration::ZERO; SETS];
    let mut passes = 0;
    while spent.iter().any(|time| *time < SHORTEST_RUN) {
        for ((_, cases), time) in sets.iter().zip(&mut spent) {
            let started = Instant::now();
            for case in *cases {
                black_box(run(black_box(case)));
            }
            *time += started.elapsed();
        }
        passes += 1;
    }
    for ((name, cases), time) in sets.iter().zip(spent) {
        let microseconds = time.as_secs_f64() * 1e6 / (passes * cases.len()) as f64;
        println!("{name} {microseconds}");
    }
}
