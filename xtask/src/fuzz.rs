//! `cargo xtask fuzz`: each seeded test of the parsers and the gateway, again and again with new
//! seeds.

use std::path::Path;
use std::process::Command;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant, SystemTime};
use std::{fmt, thread};

use crate::{Outcome, setup, shell};

const DEFAULT_MINUTES: u32 = 2;
/// How many times its usual number of cases a test tries with one seed.
const ROUNDS: &str = "10";

/// Gives `minutes` to each seeded test that has `name_part` in its name.
pub(crate) fn run(minutes: Option<&str>, name_part: Option<&str>) -> Outcome {
    let minutes = match minutes {
        Some(text) => text.parse().map_err(|_| "expected a number of minutes")?,
        None => DEFAULT_MINUTES,
    };
    let duration = Duration::from_secs(60) * minutes;
    let python = setup::python()?;
    let listed = shell::output(api_tests().args(["--list", "fuzz::", "spellings::"]))?;
    let names: Vec<_> = listed
        .lines()
        .filter_map(|line| line.strip_suffix(": test"))
        .filter(|name| name_part.is_none_or(|part| name.contains(part)))
        .collect();
    if names.is_empty() {
        return Err("no test has that in its name".into());
    }
    let mut total = Tally::default();
    for name in names {
        let tally = on_every_core(name, &python, duration)?;
        println!("{name} holds for {tally}");
        total.add(&tally);
    }
    println!("in all: {total}");
    Ok(())
}

/// What some runs of the tests have tried.
#[derive(Default)]
struct Tally {
    seeds: u64,
    sent: u64,
    reached: u64,
}

impl Tally {
    /// Reads what one run printed. Only the tests against real servers count their requests.
    fn of_run(printed: &str) -> Outcome<Self> {
        let mut tally = Self {
            seeds: 1,
            ..Self::default()
        };
        for line in printed.lines() {
            if let Some(counts) = line.strip_prefix("requests sent and reached: ")
                && let Some((sent, reached)) = counts.split_once(' ')
            {
                tally.sent += sent.parse::<u64>()?;
                tally.reached += reached.parse::<u64>()?;
            }
        }
        Ok(tally)
    }

    fn add(&mut self, other: &Self) {
        self.seeds += other.seeds;
        self.sent += other.sent;
        self.reached += other.reached;
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} seeds", self.seeds)?;
        if self.sent > 0 {
            write!(
                formatter,
                ": {} requests, of which {} reached the backend",
                self.sent, self.reached
            )?;
        }
        Ok(())
    }
}

/// A test sends one request at a time, so each core gets a run of its own.
fn on_every_core(test: &str, python: &Path, duration: Duration) -> Outcome<Tally> {
    let cores = thread::available_parallelism()?.get();
    let first_seed = SystemTime::UNIX_EPOCH.elapsed()?.as_millis();
    let next_seed = AtomicU64::new(u64::try_from(first_seed)?);
    let deadline = Instant::now() + duration;
    // A boxed error cannot leave its thread, but its text can.
    let work = || try_seeds(test, python, &next_seed, deadline).map_err(|error| error.to_string());
    thread::scope(|scope| {
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
        let mut tally = Tally::default();
        for worker in workers {
            tally.add(&worker.join().map_err(|_| "a worker panicked")??);
        }
        Ok(tally)
    })
}

/// Tries one seed, and then more until the deadline.
fn try_seeds(
    test: &str,
    python: &Path,
    next_seed: &AtomicU64,
    deadline: Instant,
) -> Outcome<Tally> {
    let mut tally = Tally::default();
    while tally.seeds == 0 || Instant::now() < deadline {
        let seed = next_seed.fetch_add(1, Ordering::Relaxed);
        tally.add(&try_seed(test, python, seed)?);
    }
    Ok(tally)
}

fn try_seed(test: &str, python: &Path, seed: u64) -> Outcome<Tally> {
    let mut command = api_tests();
    command
        .args(["--exact", test, "--show-output"])
        .env("MAGPIE_TEST_SEED", seed.to_string())
        .env("MAGPIE_TEST_ROUNDS", ROUNDS)
        .env("MAGPIE_TEST_PYTHON", python);
    match shell::output(&mut command) {
        Ok(printed) => Tally::of_run(&printed),
        Err(error) => {
            let variables = format!("MAGPIE_TEST_SEED={seed} MAGPIE_TEST_ROUNDS={ROUNDS}");
            Err(format!("{error}\nto repeat it: {variables} cargo xtask test {test}").into())
        }
    }
}

/// Runs the server's tests. Further arguments go to the test runner.
fn api_tests() -> Command {
    let mut command = shell::cargo(&["test", "--quiet", "--workspace", "--locked"]);
    command.args(["--test", "api", "--"]);
    command
}
