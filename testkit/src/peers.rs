//! Other people's servers and clients, which Magpie is tested against.

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::port::free_port;
use crate::process::Process;
use crate::skip::skip;

/// Where Debian keeps servers and CGI programs.
const SYSTEM_FOLDERS: [&str; 2] = ["/usr/sbin", "/usr/lib/cgi-bin"];

/// A program on `PATH`, or in the system's folders.
pub fn program(name: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    for folder in std::env::split_paths(&path).chain(SYSTEM_FOLDERS.map(PathBuf::from)) {
        let file = folder.join(name);
        if file.is_file() {
            return Some(file);
        }
    }
    skip(name)
}

/// The interpreter at `MAGPIE_TEST_PYTHON`, which has the packages of `peers/requirements.txt`.
pub struct Python(PathBuf);

/// A real server that a test started.
pub struct Peer {
    /// Its port.
    pub port: u16,
    /// Its process.
    pub process: Process,
    /// Its files.
    pub folder: TempDir,
}

impl Peer {
    /// Its address, without a final slash.
    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}", self.port)
    }
}

impl Python {
    /// The interpreter, if it is set up.
    pub fn find() -> Option<Self> {
        match std::env::var_os("MAGPIE_TEST_PYTHON") {
            Some(path) => Some(Self(path.into())),
            None => skip("the Python packages"),
        }
    }

    /// The system's interpreter, if it has PyQGIS, which pip cannot install.
    pub fn with_qgis() -> Option<Self> {
        if !Path::new("/usr/lib/python3/dist-packages/qgis/core").is_dir() {
            return skip("python3-qgis");
        }
        Some(Self("/usr/bin/python3".into()))
    }

    /// Starts `peers/NAME_server.py`.
    pub fn serve(&self, name: &str) -> Peer {
        self.serve_in(name, free_port(), TempDir::new().unwrap(), &[])
    }

    /// Starts `peers/NAME_server.py` on a given port and folder, with more arguments.
    pub fn serve_in(&self, name: &str, port: u16, folder: TempDir, arguments: &[&str]) -> Peer {
        let script = peer_file(&format!("{name}_server.py"));
        let mut command = Command::new(&self.0);
        command
            .arg("-B")
            .arg(script)
            .arg(port.to_string())
            .arg(folder.path())
            .args(arguments);
        Peer {
            port,
            process: Process::listening(&mut command, port),
            folder,
        }
    }

    /// Runs a script in an empty folder, fails the test if it fails, and returns what it printed.
    #[track_caller]
    pub fn run(&self, script: &str, arguments: &[&str]) -> String {
        self.output(&["-c", script], arguments)
    }

    /// Runs `peers/NAME_client.py`, as [`Python::run`] runs a script.
    #[track_caller]
    pub fn run_client(&self, name: &str, arguments: &[&str]) -> String {
        let file = peer_file(&format!("{name}_client.py"));
        self.output(&[&file.to_string_lossy()], arguments)
    }

    #[track_caller]
    fn output(&self, source: &[&str], arguments: &[&str]) -> String {
        let folder = TempDir::new().unwrap();
        let output = Command::new(&self.0)
            .args(["-B", "-W", "ignore"])
            .args(source)
            .args(arguments)
            .current_dir(folder.path())
            .env("HOME", folder.path())
            .env("no_proxy", "127.0.0.1,localhost")
            .output()
            .unwrap();
        let printed = String::from_utf8_lossy(&output.stdout).into_owned();
        let complaint = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{printed}{complaint}");
        printed
    }
}

fn peer_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("peers")
        .join(name)
}

/// Starts npm's oidc-provider, from the packages at `MAGPIE_TEST_NODE_PACKAGES`. Its script,
/// `peers/node/oidc_provider.mjs`, describes `setup`.
pub fn oidc_provider(setup: &serde_json::Value) -> Option<Peer> {
    let Some(packages) = std::env::var_os("MAGPIE_TEST_NODE_PACKAGES") else {
        return skip("the npm packages");
    };
    let port = free_port();
    let script = peer_file("node/oidc_provider.mjs");
    let mut command = Command::new(program("node")?);
    command
        .arg(script)
        .arg(packages)
        .arg(port.to_string())
        .arg(setup.to_string());
    Some(Peer {
        port,
        process: Process::listening(&mut command, port),
        folder: TempDir::new().unwrap(),
    })
}

/// Starts nginx with `http` as the inside of its `http` block. In it, `LISTEN` stands for the
/// address to listen on and `FOLDER` for the peer's folder.
pub fn nginx(http: &str) -> Option<Peer> {
    nginx_on(free_port(), http)
}

pub(crate) fn nginx_on(port: u16, http: &str) -> Option<Peer> {
    let folder = TempDir::new().unwrap();
    let home = folder.path().display().to_string();
    // By default these are in system folders, which only root may write to.
    let temporary_paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map(|kind| format!("{kind}_temp_path {home}/.{kind};"))
        .concat();
    let http = http
        .replace("LISTEN", &format!("127.0.0.1:{port}"))
        .replace("FOLDER", &home);
    let config = format!(
        "daemon off; master_process off; pid {home}/.pid; events {{}} \
         http {{ access_log off; {temporary_paths} {http} }}"
    );
    std::fs::write(folder.path().join(".conf"), config).unwrap();
    let mut command = Command::new(program("nginx")?);
    command.args(["-e", "stderr", "-p", &home, "-c", &format!("{home}/.conf")]);
    Some(Peer {
        port,
        process: Process::listening(&mut command, port),
        folder,
    })
}
