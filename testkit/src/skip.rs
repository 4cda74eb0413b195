//! Skipping a test whose peer is not installed.

use std::io::Write;

/// Says that a test is skipped for want of something, or fails it under `CI=true`.
pub fn skip<T>(missing: &str) -> Option<T> {
    let test = std::thread::current().name().unwrap_or("a test").to_owned();
    let is_ci = std::env::var("CI").as_deref() == Ok("true");
    assert!(!is_ci, "{test} needs {missing}");
    // The test runner hides what a passing test prints with `eprintln!`, but not a direct write.
    _ = writeln!(
        std::io::stderr(),
        "skipped: {test} needs {missing}; `cargo xtask test` sets it up"
    );
    None
}
