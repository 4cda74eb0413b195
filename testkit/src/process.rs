//! Programs that a test starts, and that never outlive it.

use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::NamedTempFile;

use crate::port::is_listening;
use crate::wait::{wait_for, wait_until};

/// How many of a program's last lines a failing test shows.
const LINES_SHOWN: usize = 12;

/// A program that a test started. Dropping it ends the program and its children.
pub struct Process {
    child: Child,
    /// A shell that leads the program's process group, and ends the group when its own input
    /// closes. So a run that is interrupted, and drops nothing, leaves no server behind.
    guard: Child,
    output: NamedTempFile,
}

impl Process {
    /// Starts the command, keeping what it prints.
    pub fn start(command: &mut Command) -> Self {
        let output = NamedTempFile::new().unwrap();
        let mut shell = Command::new("/bin/sh");
        shell
            .args(["-c", "read line; kill -s KILL 0"])
            .stdin(Stdio::piped())
            .process_group(0);
        let guard = spawn(&mut shell, &output);
        command
            .stdin(Stdio::null())
            .process_group(guard.id().cast_signed());
        let child = spawn(command, &output);
        Self {
            child,
            guard,
            output,
        }
    }

    /// Starts the command, and waits until it listens on `port`.
    pub fn listening(command: &mut Command, port: u16) -> Self {
        let mut process = Self::start(command);
        wait_until("a program to listen", || {
            let is_running = process.child.try_wait().unwrap().is_none();
            assert!(is_running, "it ended early:\n{}", process.output());
            is_listening(port)
        });
        process
    }

    /// Its process id.
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Everything that it has printed.
    pub fn output(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(self.output.path()).unwrap()).into_owned()
    }

    /// Everything that it has printed, once that holds `text`. The servers write their logs in the
    /// background, so a line may come a moment after the reply that it is about.
    #[track_caller]
    pub fn output_with(&self, text: &str) -> String {
        wait_for(&format!("{text:?} in the output"), || {
            Some(self.output()).filter(|output| output.contains(text))
        })
    }

    /// A figure in KiB from its status, such as `VmRSS` or `VmHWM`.
    pub fn memory(&self, field: &str) -> u64 {
        let status = self.status();
        let line = status.lines().find(|line| line.starts_with(field)).unwrap();
        // The line is like `VmRSS:    1234 kB`.
        line.split_whitespace().nth(1).unwrap().parse().unwrap()
    }

    fn status(&self) -> String {
        std::fs::read_to_string(format!("/proc/{}/status", self.id())).unwrap()
    }

    /// How many files and sockets it has open.
    pub fn descriptors(&self) -> usize {
        std::fs::read_dir(format!("/proc/{}/fd", self.id()))
            .unwrap()
            .count()
    }

    /// Sends it SIGTERM.
    pub fn terminate(&self) {
        self.signal(Signal::TERM);
    }

    /// Does something while it stands still.
    pub fn while_stopped(&self, work: impl FnOnce()) {
        self.signal(Signal::STOP);
        wait_until("a program to stop", || self.status().contains("(stopped)"));
        work();
        self.signal(Signal::CONT);
    }

    fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// Ends it with SIGKILL.
    pub fn kill(&mut self) {
        // Waiting closes the guard's input, upon which the guard ends the group.
        self.guard.wait().unwrap();
        // The program may have left the group.
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }

    /// Waits for it to end by itself.
    pub fn wait(&mut self) -> ExitStatus {
        wait_for("a program to end", || self.child.try_wait().unwrap())
    }
}

/// Runs a command to its end, and returns what it printed. If it fails, so does the test.
#[track_caller]
pub(crate) fn run(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command:?}: {complaint}");
    String::from_utf8_lossy(&output.stdout).trim().to_owned()
}

fn spawn(command: &mut Command, output: &NamedTempFile) -> Child {
    command
        .stdout(output.as_file().try_clone().unwrap())
        .stderr(output.as_file().try_clone().unwrap());
    match command.spawn() {
        Ok(child) => child,
        Err(error) => panic!("cannot start {:?}: {error}", command.get_program()),
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            let output = self.output();
            let lines: Vec<_> = output.lines().collect();
            for line in &lines[lines.len().saturating_sub(LINES_SHOWN)..] {
                eprintln!("| {line}");
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::process::ExitStatusExt;

    use super::*;

    #[test]
    fn a_program_ends_when_its_starter_is_gone() {
        let mut process = Process::start(Command::new("sleep").arg("600"));
        // The system closes a starter's descriptors like this, however the starter ends.
        drop(process.guard.stdin.take());
        assert_eq!(process.wait().signal(), Some(Signal::KILL.as_raw()));
    }
}
