//! Magpie servers, each a real process with a folder and a port of its own.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use tempfile::TempDir;

use crate::http::Client;
use crate::port::free_port;
use crate::process::Process;

/// The password of the user `admin`.
pub const ADMIN_PASSWORD: &str = "admin-password-123";
/// The server's `MAGPIE_SECRET`.
pub const SECRET: &str = "conformance-secret-0123456789abcdef";

/// The settings of a Magpie server that is yet to start. Clones share the port and the folder.
#[derive(Clone)]
pub struct ServerBuilder {
    program: PathBuf,
    /// The port that it will listen on.
    pub port: u16,
    folder: Arc<TempDir>,
    variables: BTreeMap<String, String>,
}

/// A running Magpie server.
pub struct Server {
    /// Its process.
    pub process: Process,
    /// What it was started with, for starting it again.
    pub settings: ServerBuilder,
}

impl ServerBuilder {
    /// A server on an empty SQLite database, run by `program`.
    pub fn new(program: impl AsRef<Path>) -> Self {
        let port = free_port();
        let url = format!("http://127.0.0.1:{port}");
        let folder = Arc::new(TempDir::new().unwrap());
        let home = folder.path().display().to_string();
        let builder = Self {
            program: program.as_ref().to_owned(),
            port,
            folder,
            variables: BTreeMap::new(),
        };
        builder
            .set("HOME", &home)
            .set("MAGPIE_DB_URL", &format!("sqlite://{home}/magpie.db"))
            .set("MAGPIE_URL", &url)
            .set("TWITCHER_PROTECTED_URL", &format!("{url}/ows/proxy"))
            .set("MAGPIE_SECRET", SECRET)
            // Many services of the tests have made-up addresses, which must not be contacted.
            .set("MAGPIE_INVENTORY_INTERVAL", "0")
            .set("MAGPIE_ADMIN_USER", "admin")
            .set("MAGPIE_ADMIN_PASSWORD", ADMIN_PASSWORD)
    }

    /// Sets a variable. An empty value unsets it.
    pub fn set(mut self, name: &str, value: &str) -> Self {
        self.variables.insert(name.to_owned(), value.to_owned());
        self
    }

    /// The value of a variable.
    pub fn get(&self, name: &str) -> &str {
        self.variables.get(name).map_or("", String::as_str)
    }

    /// Writes a file in the folder that the server runs in.
    pub fn file(self, name: &str, text: &str) -> Self {
        std::fs::write(self.folder().join(name), text).unwrap();
        self
    }

    /// Gives it a site file.
    pub fn site(self, yaml: &str) -> Self {
        self.file("site.yml", yaml)
            .set("MAGPIE_CONFIG_PATH", "site.yml")
    }

    /// The folder that the server runs in.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// A command for any of the programs, with these settings and no others.
    pub fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command
            .env_clear()
            .envs(self.variables.iter().filter(|(_, value)| !value.is_empty()))
            .current_dir(self.folder());
        command
    }

    /// The command that runs the server.
    pub fn server_command(&self) -> Command {
        let mut command = self.command(&self.program);
        command.args(["--listen", &format!("127.0.0.1:{}", self.port)]);
        command
    }

    /// Starts it, and waits until it listens.
    pub fn start(&self) -> Server {
        Server {
            process: Process::listening(&mut self.server_command(), self.port),
            settings: self.clone(),
        }
    }

    /// Starts it, expects it to refuse, and returns what it said.
    pub fn refusal(&self) -> String {
        let mut process = Process::start(&mut self.server_command());
        assert_eq!(process.wait().code(), Some(1), "{}", process.output());
        process.output()
    }
}

impl Server {
    /// Its address, without a final slash.
    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}", self.settings.port)
    }

    /// A caller without credentials.
    pub fn anonymous(&self) -> Client {
        Client::new(self.settings.port)
    }

    /// The administrator, signed in.
    pub fn admin(&self) -> Client {
        self.anonymous().signed_in("admin", ADMIN_PASSWORD)
    }
}
