//! Development tasks: `cargo xtask demo`, `test`, `bench` and the rest.

mod bench;
mod demo;
mod fuzz;
mod licences;
mod postgres;
mod setup;
mod shell;
mod test;

use std::process::ExitCode;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

const USAGE: &str = "usage: cargo xtask TASK

  demo                   start a sample data server with Magpie in front of it
  test [ARGS]            set up what the tests need, and run them; ARGS go to `cargo test`
  licences               check the licence of every dependency
  fuzz [MINUTES [NAME]]  try each parser and backend on generated input, for 2 minutes by default
  bench [OPTIONS]        measure Magpie beside its peers; see docs/performance.md
  setup                  only install what the tests need";

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let outcome = match arguments
        .split_first()
        .map(|(task, rest)| (task.as_str(), rest))
    {
        Some(("demo", [])) => demo::run(),
        Some(("test", rest)) => test::run(rest),
        Some(("licences", [])) => licences::run(),
        Some(("bench", rest)) => bench::run(rest),
        Some(("setup", [])) => test::set_up().map(drop),
        Some(("fuzz", rest @ ([] | [_] | [_, _]))) => fuzz::run(rest.first(), rest.get(1)),
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    };
    outcome
        .inspect_err(|error| eprintln!("xtask: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
