//! Load from wrk, which runs the script `bench/paths.lua`.

use std::path::PathBuf;
use std::process::Command;

use magpie_testkit::Server;

use super::cpu;
use crate::{Outcome, shell};

/// A server on loopback.
#[derive(Clone, Copy)]
pub(super) struct Listening {
    pub(super) port: u16,
    pub(super) process: u32,
}

impl From<&Server> for Listening {
    fn from(server: &Server) -> Self {
        Self {
            port: server.settings.port,
            process: server.process.id(),
        }
    }
}

/// Requests for each path of a file in turn.
#[derive(Clone)]
pub(super) struct Load {
    pub(super) server: Listening,
    pub(super) connections: usize,
    /// What is put before each path.
    pub(super) prefix: &'static str,
    /// The header lines that carry the caller's credentials.
    pub(super) header: String,
    pub(super) paths: PathBuf,
}

/// A load that has warmed its server up, and got only 200 from it.
pub(super) struct CheckedLoad {
    load: Load,
    answer_size: f64,
}

/// The result of one run of wrk.
pub(super) struct Figures {
    /// The microseconds of processor time that the server spent on each request.
    pub(super) cpu: f64,
    /// Requests a second.
    pub(super) rate: f64,
    /// The 99th percentile of latency, in milliseconds.
    pub(super) tail_latency: f64,
    /// The mean length of an answer, in bytes.
    answer_size: f64,
}

impl Load {
    /// The same requests, to another server.
    pub(super) fn on(self, server: impl Into<Listening>) -> Self {
        Self {
            server: server.into(),
            ..self
        }
    }

    /// Runs the load for a second, reading every status.
    pub(super) fn check(self) -> Outcome<CheckedLoad> {
        let answer_size = self.wrk(1, "check")?.answer_size;
        Ok(CheckedLoad {
            load: self,
            answer_size,
        })
    }

    fn wrk(&self, seconds: usize, script_mode: &str) -> Outcome<Figures> {
        let mut command = Command::new("wrk");
        command
            .args([
                "-t1",
                &format!("-c{}", self.connections),
                &format!("-d{seconds}s"),
            ])
            .args(self.header.lines().flat_map(|line| ["-H", line]))
            .arg("-s")
            .arg(shell::root().join("bench/paths.lua"))
            .arg(format!("http://127.0.0.1:{}", self.server.port))
            .arg("--")
            .arg(&self.paths)
            .args([self.prefix, script_mode]);
        let before = cpu::seconds(self.server.process)?;
        let printed = shell::output(&mut command)?;
        Figures::parse(&printed, cpu::seconds(self.server.process)? - before)
    }
}

impl CheckedLoad {
    /// Reading each status would slow wrk, and so flatter the slower side. Instead, wrk's own
    /// counters must show no error status, and answers of exactly the size of the checked ones.
    pub(super) fn run(&self, seconds: usize) -> Outcome<Figures> {
        let figures = self.load.wrk(seconds, "time")?;
        if figures.answer_size != self.answer_size {
            return Err("some answers differed from the checked ones".into());
        }
        Ok(figures)
    }
}

impl Figures {
    /// Reads the line that the script prints at the end of a run.
    fn parse(printed: &str, cpu_seconds: f64) -> Outcome<Self> {
        let Some(result) = printed.lines().find_map(|it| it.strip_prefix("result ")) else {
            return Err(format!("wrk gave no result:\n{printed}").into());
        };
        let numbers = result.split_whitespace().map(str::parse);
        let numbers: Vec<f64> = numbers.collect::<Result<_, _>>()?;
        let &[requests, rate, tail_microseconds, answer_size, failures] = numbers.as_slice() else {
            return Err(format!("cannot read wrk's result {result:?}").into());
        };
        if requests == 0.0 || failures > 0.0 {
            return Err(format!("not every answer was 200:\n{printed}").into());
        }
        Ok(Self {
            cpu: cpu_seconds * 1e6 / requests,
            rate,
            tail_latency: tail_microseconds / 1e3,
            answer_size,
        })
    }
}
