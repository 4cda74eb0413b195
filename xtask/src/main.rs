//! Development tasks: `cargo xtask demo`, `test`, `bench` and the rest.

mod bench;
mod compatibility;
mod demo;
mod fuzz;
mod licences;
mod postgres;
mod setup;
mod shell;
mod test;
mod tools;

use std::process::ExitCode;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

const USAGE: &str = "usage: cargo xtask TASK

  demo                   start a sample data server with Magpie in front of it
  test [ARGS]            set up what the tests need, and run them; ARGS go to `cargo test`
  licences               check the licence and the source of every dependency; see deny.toml
  compatibility          check that programs written against the last release still compile
  fuzz [MINUTES [NAME]]  try each parser and backend on generated input, for 2 minutes by default
  bench [OPTIONS]        measure Magpie beside its peers; see docs/performance.md
  setup                  only install what the tests need";

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let outcome = match arguments.as_slice() {
        ["demo"] => demo::run(),
        ["test", rest @ ..] => test::run(rest),
        ["licences"] => licences::run(),
        ["compatibility"] => compatibility::run(),
        ["fuzz"] => fuzz::run(None, None),
        ["fuzz", minutes] => fuzz::run(Some(minutes), None),
        ["fuzz", minutes, name] => fuzz::run(Some(minutes), Some(name)),
        ["bench", rest @ ..] => bench::run(rest),
        ["setup"] => test::set_up_only(),
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("xtask: {error}");
            ExitCode::FAILURE
        }
    }
}
