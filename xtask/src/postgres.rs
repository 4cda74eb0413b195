//! A throwaway PostgreSQL server.

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use crate::{Outcome, shell};

const INITDB_ARGUMENTS: &str = "--no-sync -A trust -U postgres -E UTF8 --locale C -D data";
const CERTIFICATE_ARGUMENTS: &str = "req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost \
                                     -keyout data/server.key -out data/server.crt";

/// A server that stops when it is dropped. It shares our process group, so Ctrl-C stops it too.
pub(crate) struct Postgres {
    pub(crate) url: String,
    server: Child,
    _home: Home,
}

impl Postgres {
    /// Starts the server that is installed beside `initdb`.
    pub(crate) fn start(initdb: &Path) -> Outcome<Self> {
        // What is on `PATH` may be a link into the folder that holds the server.
        let initdb = initdb.canonicalize()?;
        let home = Home::new()?;
        shell::output(&mut home.command(&initdb, INITDB_ARGUMENTS))?;

        // Without openssl the server still serves every test but those of TLS.
        let mut make_certificate = home.command(Path::new("openssl"), CERTIFICATE_ARGUMENTS);
        let ssl = match shell::output(&mut make_certificate) {
            Ok(_) => "on",
            Err(_) => "off",
        };
        let port = magpie_testkit::free_port();
        let arguments = format!(
            "-D data -h 127.0.0.1 -p {port} -c unix_socket_directories= -c fsync=off \
             -c max_connections=300 -c ssl={ssl}"
        );
        let server = home
            .command(&initdb.with_file_name("postgres"), &arguments)
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()?;
        let postgres = Self {
            url: format!("postgresql://postgres@127.0.0.1:{port}"),
            server,
            _home: home,
        };
        magpie_testkit::wait_until("PostgreSQL", || postgres.answers());
        Ok(postgres)
    }

    fn answers(&self) -> bool {
        shell::output(Command::new("psql").args([&self.url, "-c", "SELECT 1"])).is_ok()
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        // On SIGINT, unlike SIGTERM, PostgreSQL does not wait for its clients to leave.
        let interrupt = format!("kill -INT {}", self.server.id());
        _ = shell::output(Command::new("sh").args(["-c", &interrupt]));
        _ = self.server.wait();
    }
}

/// The folder that the server runs in.
struct Home {
    folder: TempDir,
    /// PostgreSQL refuses to run as root, so root lends the folder to the account `postgres`.
    owner: Option<Account>,
}

impl Home {
    fn new() -> Outcome<Self> {
        let folder = TempDir::new()?;
        let mut owner = None;
        if shell::is_root() {
            let account = Account::named("postgres")?;
            std::os::unix::fs::chown(&folder, Some(account.user), Some(account.group))?;
            owner = Some(account);
        }
        Ok(Self { folder, owner })
    }

    /// Runs a program in the folder, as its owner. Spaces separate the arguments.
    fn command(&self, program: &Path, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command
            .args(arguments.split(' '))
            .current_dir(&self.folder)
            .stdin(Stdio::null());
        if let Some(owner) = &self.owner {
            command.uid(owner.user).gid(owner.group);
        }
        command
    }
}

struct Account {
    user: u32,
    group: u32,
}

impl Account {
    fn named(name: &str) -> Outcome<Self> {
        let user = shell::output(Command::new("id").args(["-u", name]))?;
        let group = shell::output(Command::new("id").args(["-g", name]))?;
        Ok(Self {
            user: user.trim().parse()?,
            group: group.trim().parse()?,
        })
    }
}
