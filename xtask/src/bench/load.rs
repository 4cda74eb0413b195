//! Load from wrk.

use std::path::PathBuf;
use std::process::Command;

use crate::{Outcome, shell};

/// Requests to a port on loopback, for each path of a file in turn.
#[derive(Clone)]
pub(super) struct Load {
    pub(super) port: u16,
    pub(super) prefix: &'static str,
    pub(super) header: String,
    pub(super) paths: PathBuf,
}

pub(super) struct Figures {
    /// Requests a second.
    pub(super) rate: f64,
    /// The 99th percentile of latency, in milliseconds.
    pub(super) tail: f64,
    /// The mean length of an answer, in bytes.
    size: f64,
}

/// A load that has warmed its server up, and got only 200 from it.
pub(super) struct Checked<'a> {
    load: &'a Load,
    size: f64,
}

impl Checked<'_> {
    /// Reading each status would slow wrk, and so flatter the slower side. Instead, its own counters must show no error
    /// status, and exactly the bytes that so many of the checked answers come to.
    pub(super) fn run(&self, seconds: usize) -> Outcome<Figures> {
        let figures = self.load.wrk(seconds, "time")?;
        if figures.size == self.size {
            Ok(figures)
        } else {
            Err("some answers differed from the checked ones".into())
        }
    }
}

impl Load {
    pub(super) fn check(&self) -> Outcome<Checked<'_>> {
        Ok(Checked {
            load: self,
            size: self.wrk(1, "check")?.size,
        })
    }

    fn wrk(&self, seconds: usize, mode: &str) -> Outcome<Figures> {
        let mut command = Command::new("wrk");
        command.args([
            "-t1",
            "-c16",
            &format!("-d{seconds}s"),
            "-H",
            &self.header,
            "-s",
        ]);
        command
            .arg(shell::root().join("bench/paths.lua"))
            .arg(format!("http://127.0.0.1:{}", self.port));
        let printed = shell::output(command.arg("--").arg(&self.paths).args([self.prefix, mode]))?;
        let result = printed
            .lines()
            .find_map(|line| line.strip_prefix("result "))
            .unwrap_or_default();
        match result
            .split_whitespace()
            .map(str::parse)
            .collect::<Result<Vec<f64>, _>>()?
            .as_slice()
        {
            &[rate, tail, size, failures] if rate > 0.0 && failures == 0.0 => Ok(Figures {
                rate,
                tail: tail / 1e3,
                size,
            }),
            _ => Err(format!("not every answer was 200:\n{printed}").into()),
        }
    }
}
