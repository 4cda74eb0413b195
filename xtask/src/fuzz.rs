//! `cargo xtask fuzz`: each seeded test of the parsers and the gateway, again and again with new seeds.

use std::time::{Duration, Instant, SystemTime};

use crate::{Outcome, setup, shell};

/// How many times its usual number of cases a test tries with one seed.
const ROUNDS: &str = "10";

pub(crate) fn run(minutes: Option<&String>, part: Option<&String>) -> Outcome {
    let minutes: u32 = minutes
        .map_or(Ok(2), |text| text.parse())
        .map_err(|_| "expected a number of minutes")?;
    let tests = || {
        shell::cargo(&[
            "test",
            "--quiet",
            "--workspace",
            "--locked",
            "--test",
            "api",
            "--",
        ])
    };
    let (python, listed) = (
        setup::python()?,
        shell::output(tests().args(["--list", "fuzz::", "spellings::"]))?,
    );
    let names = listed
        .lines()
        .filter_map(|line| line.strip_suffix(": test"));
    let names: Vec<_> = names
        .filter(|name| part.is_none_or(|part| name.contains(part)))
        .collect();
    if names.is_empty() {
        return Err("no test has that in its name".into());
    }
    for name in names {
        let (started, mut seeds) = (Instant::now(), 0);
        while seeds == 0 || started.elapsed() < Duration::from_secs(60) * minutes {
            let seed = SystemTime::UNIX_EPOCH.elapsed()?.as_millis().to_string();
            let variables = [
                ("MAGPIE_TEST_SEED", seed.as_str()),
                ("MAGPIE_TEST_ROUNDS", ROUNDS),
            ];
            shell::output(tests().args(["--exact", name]).envs(variables).env("MAGPIE_TEST_PYTHON", &python))
                .map_err(|error| format!("{error}\nto repeat it: MAGPIE_TEST_SEED={seed} MAGPIE_TEST_ROUNDS={ROUNDS} cargo xtask test {name}"))?;
            seeds += 1;
        }
        println!("{name} holds for {seeds} seeds");
    }
    Ok(())
}
