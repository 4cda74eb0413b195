use std::net::{TcpListener, TcpStream};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::NamedTempFile;

/// A port that nothing listens on. It is below the range that the system gives to outgoing connections.
pub fn free_port() -> u16 {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    loop {
        let port = 12000
            + ((std::process::id() * 397 + NEXT.fetch_add(1, Ordering::Relaxed)) % 20000) as u16;
        // Connecting, not binding: a child that another thread is starting could inherit a listener for a moment.
        if TcpStream::connect(("127.0.0.1", port)).is_err() {
            return port;
        }
    }
}

pub(crate) fn listener() -> (TcpListener, u16) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    (listener, port)
}

/// A program that a test started. Dropping it ends the program and its children.
pub struct Process {
    child: Child,
    /// Leads the program's process group, and ends it when its input closes. So a run that is interrupted, and drops
    /// nothing, leaves no server behind.
    guard: Child,
    output: NamedTempFile,
}

impl Process {
    /// Starts the command, keeping what it prints.
    pub fn start(command: &mut Command) -> Self {
        let output = NamedTempFile::new().unwrap();
        let sink = || output.as_file().try_clone().unwrap();
        let spawn = |command: &mut Command, group| {
            let child = command
                .stdout(sink())
                .stderr(sink())
                .process_group(group)
                .spawn();
            child
                .unwrap_or_else(|error| panic!("cannot start {:?}: {error}", command.get_program()))
        };
        let guard = spawn(
            Command::new("/bin/sh")
                .args(["-c", "read line; kill -s KILL 0"])
                .stdin(Stdio::piped()),
            0,
        );
        let child = spawn(command.stdin(Stdio::null()), guard.id().cast_signed());
        Self {
            child,
            guard,
            output,
        }
    }

    /// Starts the command, and waits until it listens on `port`.
    pub fn listening(command: &mut Command, port: u16) -> Self {
        let mut process = Self::start(command);
        crate::wait_until("a program to listen", || {
            assert!(
                process.child.try_wait().unwrap().is_none(),
                "it ended early:\n{}",
                process.output()
            );
            TcpStream::connect(("127.0.0.1", port)).is_ok()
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

    /// A figure in KiB from its status, such as `VmRSS` or `VmHWM`.
    pub fn memory(&self, field: &str) -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.id())).unwrap();
        status
            .lines()
            .find_map(|line| {
                line.strip_prefix(field)?
                    .split_whitespace()
                    .nth(1)?
                    .parse()
                    .ok()
            })
            .unwrap()
    }

    /// How many files and sockets it has open.
    pub fn descriptors(&self) -> usize {
        std::fs::read_dir(format!("/proc/{}/fd", self.id()))
            .unwrap()
            .count()
    }

    /// Sends it SIGTERM.
    pub fn terminate(&self) {
        kill_process(Pid::from_child(&self.child), Signal::TERM).unwrap();
    }

    /// Does something while it stands still.
    pub fn while_stopped(&self, work: impl FnOnce()) {
        kill_process(Pid::from_child(&self.child), Signal::STOP).unwrap();
        let state = || std::fs::read_to_string(format!("/proc/{}/status", self.id())).unwrap();
        crate::wait_until("a program to stop", || state().contains("(stopped)"));
        work();
        kill_process(Pid::from_child(&self.child), Signal::CONT).unwrap();
    }

    /// Ends it with SIGKILL.
    pub fn kill(&mut self) {
        // Waiting closes the guard's input.
        self.guard.wait().unwrap();
        // In case it has left the group.
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }

    /// Waits for it to end by itself.
    pub fn wait(&mut self) -> ExitStatus {
        crate::wait_for("a program to end", || self.child.try_wait().unwrap())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            let output = self.output();
            let tail: Vec<_> = output.lines().rev().take(12).collect();
            tail.iter().rev().for_each(|line| eprintln!("| {line}"));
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
        // What the system does to a starter's descriptors, however it ends.
        drop(process.guard.stdin.take());
        assert_eq!(process.wait().signal(), Some(Signal::KILL.as_raw()));
    }
}
