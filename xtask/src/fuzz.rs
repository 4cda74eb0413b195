//! `cargo xtask fuzz`: each seeded test of the parsers and the gateway, again and again with new
//! seeds.

use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant, SystemTime};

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
    for name in names {
        let started = Instant::now();
        let mut seeds = 0;
        while seeds == 0 || started.elapsed() < duration {
            try_new_seed(name, &python)?;
            seeds += 1;
        }
        println!("{name} holds for {seeds} seeds");
    }
    Ok(())
}

fn try_new_seed(test: &str, python: &Path) -> Outcome {
    let seed = SystemTime::UNIX_EPOCH.elapsed()?.as_millis().to_string();
    let mut command = api_tests();
    command
        .args(["--exact", test])
        .env("MAGPIE_TEST_SEED", &seed)
        .env("MAGPIE_TEST_ROUNDS", ROUNDS)
        .env("MAGPIE_TEST_PYTHON", python);
    if let Err(error) = shell::output(&mut command) {
        let variables = format!("MAGPIE_TEST_SEED={seed} MAGPIE_TEST_ROUNDS={ROUNDS}");
        return Err(format!("{error}\nto repeat it: {variables} cargo xtask test {test}").into());
    }
    Ok(())
}

/// Runs the server's tests. Further arguments go to the test runner.
fn api_tests() -> Command {
    let mut command = shell::cargo(&["test", "--quiet", "--workspace", "--locked"]);
    command.args(["--test", "api", "--"]);
    command
}
