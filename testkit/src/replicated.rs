//! Two PostgreSQL servers of a test's own: a primary, and a standby that streams from it.

use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::database::psql;
use crate::port::free_port;
use crate::process::{Process, run};
use crate::relay::Relay;
use crate::skip::skip;
use crate::wait::wait_until;

/// A primary and its standby, which stop when this is dropped.
pub struct Replicated {
    /// The port of the server that starts as the primary.
    pub primary: u16,
    /// The port of the server that starts as the standby.
    pub standby: u16,
    /// What the standby streams through.
    link: Relay,
    servers: Vec<Process>,
    home: Home,
}

impl Replicated {
    /// Starts both, with the programs beside `MAGPIE_TEST_INITDB`.
    pub fn start() -> Option<Self> {
        let Some(initdb) = std::env::var_os("MAGPIE_TEST_INITDB") else {
            return skip("PostgreSQL's programs");
        };
        let primary = free_port();
        let mut pair = Self {
            primary,
            standby: free_port(),
            link: Relay::to(primary),
            servers: Vec::new(),
            home: Home::new(Path::new(&initdb)),
        };
        pair.run("initdb --no-sync -A trust -U postgres -E UTF8 --locale C -D primary");
        pair.serve("primary", pair.primary);
        pair.run(&format!(
            "pg_basebackup --no-sync --checkpoint=fast --write-recovery-conf -D standby \
             -U postgres -h 127.0.0.1 -p {}",
            pair.link.port
        ));
        pair.serve("standby", pair.standby);
        Some(pair)
    }

    /// A `MAGPIE_DB_URL` that names these ports, in order.
    pub fn url(ports: &[u16]) -> String {
        let hosts: Vec<_> = ports
            .iter()
            .map(|port| format!("127.0.0.1:{port}"))
            .collect();
        format!("postgresql://postgres@{}/postgres", hosts.join(","))
    }

    /// Lets the standby get every write so far, and none that follows.
    pub fn stop_streaming(&self) {
        let written = psql(&Self::url(&[self.primary]), "SELECT pg_current_wal_lsn()").unwrap();
        let has_replayed = format!("SELECT pg_last_wal_replay_lsn() >= '{written}'");
        wait_until("the standby to catch up", || {
            psql(&Self::url(&[self.standby]), &has_replayed).unwrap() == "t"
        });
        self.link.cut();
    }

    /// Stops the primary, as a crash would.
    pub fn stop_primary(&self) {
        self.run("pg_ctl stop -m immediate -D primary");
    }

    /// Makes the standby a primary.
    pub fn promote(&self) {
        self.run("pg_ctl promote -D standby");
    }

    fn serve(&mut self, folder: &str, port: u16) {
        let mut command = self.home.command(&format!(
            "postgres -D {folder} -h 127.0.0.1 -p {port} -c unix_socket_directories= \
             -c fsync=off -c shared_buffers=16MB -c wal_retrieve_retry_interval=100ms"
        ));
        self.servers.push(Process::listening(&mut command, port));
        wait_until("PostgreSQL", || {
            psql(&Self::url(&[port]), "SELECT 1").is_ok()
        });
    }

    fn run(&self, line: &str) {
        run(&mut self.home.command(line));
    }
}

impl Drop for Replicated {
    fn drop(&mut self) {
        // A server that is killed leaves its shared memory behind.
        for folder in ["standby", "primary"] {
            let line = format!("pg_ctl stop -m immediate -D {folder}");
            _ = self.home.command(&line).output();
        }
    }
}

/// The folder that the servers run in.
struct Home {
    folder: TempDir,
    programs: PathBuf,
    /// PostgreSQL refuses to run as root, so root lends the folder to the account `postgres`. These
    /// are the ids of its user and its group.
    owner: Option<[u32; 2]>,
}

impl Home {
    fn new(initdb: &Path) -> Self {
        let folder = TempDir::new().unwrap();
        let id = |flag| {
            run(Command::new("id").args([flag, "postgres"]))
                .parse()
                .unwrap()
        };
        let is_root = rustix::process::geteuid().is_root();
        let owner = is_root.then(|| ["-u", "-g"].map(id));
        if let Some([user, group]) = owner {
            std::os::unix::fs::chown(&folder, Some(user), Some(group)).unwrap();
        }
        // `initdb` may be a link into the folder that holds the others.
        let programs = initdb.canonicalize().unwrap().parent().unwrap().to_owned();
        Self {
            folder,
            programs,
            owner,
        }
    }

    /// One of PostgreSQL's programs, in the folder and as its owner. Spaces separate the words.
    fn command(&self, line: &str) -> Command {
        let mut words = line.split(' ');
        let mut command = Command::new(self.programs.join(words.next().unwrap()));
        command
            .args(words)
            .current_dir(&self.folder)
            .env("HOME", self.folder.path());
        if let Some([user, group]) = self.owner {
            command.uid(user).gid(group);
        }
        command
    }
}
