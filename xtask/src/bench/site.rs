//! Magpie, serving the site of `bench/make_site.py`.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use magpie_testkit::{Client, Process, Reply, Server, ServerBuilder, free_port};

use super::load::{Listening, Load};
use crate::{Outcome, shell};

pub(super) const CONNECTIONS: usize = 16;
/// The name of the server's program.
pub(super) const PROGRAM: &str = "magpie-api";
/// The password that `bench/make_site.py` gives to every user.
pub(super) const PASSWORD: &str = "bench-password-123";
/// The largest site is written as several files, to stay within the limit on one.
const PERMISSIONS_PER_FILE: usize = 50_000;
/// The largest site takes longer to load than the test kit would wait.
const START_UP_LIMIT: Duration = Duration::from_secs(600);

pub(super) struct Site {
    pub(super) server: Server,
    /// `user0`, signed in.
    pub(super) user: Client,
    pub(super) admin: Client,
}

impl Site {
    /// Serves the site with our release build.
    pub(super) fn start(scale: u32, backend_port: u16) -> Outcome<Self> {
        Self::start_with(&release_program(), scale, backend_port)
    }

    pub(super) fn start_with(program: &Path, scale: u32, backend_port: u16) -> Outcome<Self> {
        let settings = ServerBuilder::new(program);
        write_files(settings.folder(), scale, backend_port)?;
        split_config(settings.folder())?;
        let server = serve(settings.set("MAGPIE_CONFIG_PATH", "site"))?;
        Ok(Self {
            user: server.anonymous().signed_in("user0", PASSWORD),
            admin: server.admin(),
            server,
        })
    }

    /// Stops the server. Returns settings that start one on the filled database, without the
    /// site's files.
    pub(super) fn stop(mut self) -> ServerBuilder {
        self.server.process.terminate();
        self.server.process.wait();
        self.server.settings.set("MAGPIE_CONFIG_PATH", "")
    }

    /// The settings of another server on this site's database.
    pub(super) fn second_server(&self) -> ServerBuilder {
        let mut settings = self.server.settings.clone();
        settings.port = free_port();
        settings.set("MAGPIE_CONFIG_PATH", "")
    }

    /// Requests from `user0`, with a session cookie.
    pub(super) fn load(&self, prefix: &'static str) -> Load {
        Load {
            server: Listening::from(&self.server),
            connections: CONNECTIONS,
            prefix,
            header: self.cookie_header(),
            paths: self.server.settings.folder().join("paths.txt"),
        }
    }

    /// The header line with the session of `user0`.
    pub(super) fn cookie_header(&self) -> String {
        format!("Cookie: {}", self.user.cookie())
    }
}

/// Our release build of the server.
pub(super) fn release_program() -> PathBuf {
    shell::target().join("release").join(PROGRAM)
}

/// Writes `config.yml` and `paths.txt`.
pub(super) fn write_files(folder: &Path, scale: u32, backend_port: u16) -> Outcome {
    shell::run(&mut make_site(folder, scale, backend_port))
}

/// The command behind [`write_files`].
pub(super) fn make_site(folder: &Path, scale: u32, backend_port: u16) -> Command {
    let mut command = Command::new("python3");
    command
        .arg(shell::root().join("bench/make_site.py"))
        .arg(folder)
        .arg(format!("--scale={scale}"))
        .arg(format!("--backend=http://127.0.0.1:{backend_port}"));
    command
}

/// Spreads `config.yml` over the files of a new folder, `site`.
fn split_config(folder: &Path) -> Outcome {
    let config = std::fs::read_to_string(folder.join("config.yml"))?;
    let (accounts, permissions) = config
        .split_once("permissions:\n")
        .ok_or("the site has no permissions")?;
    let site = folder.join("site");
    std::fs::create_dir(&site)?;
    std::fs::write(site.join("accounts.yml"), accounts)?;
    let permissions: Vec<_> = permissions.lines().collect();
    for (number, lines) in permissions.chunks(PERMISSIONS_PER_FILE).enumerate() {
        let text = format!("permissions:\n{}\n", lines.join("\n"));
        std::fs::write(site.join(format!("permissions{number}.yml")), text)?;
    }
    Ok(())
}

/// Starts a server, and waits until it is healthy.
pub(super) fn serve(settings: ServerBuilder) -> Outcome<Server> {
    let started = Instant::now();
    let server = Server {
        process: Process::start(&mut settings.server_command()),
        settings,
    };
    while !is_healthy(&server) {
        if has_ended(&server)? || started.elapsed() > START_UP_LIMIT {
            return Err(format!("the server did not start:\n{}", server.process.output()).into());
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    Ok(server)
}

fn is_healthy(server: &Server) -> bool {
    let reply = server.anonymous().try_send("GET", "/health", b"");
    reply.is_ok_and(|reply| reply.status == 200)
}

fn has_ended(server: &Server) -> Outcome<bool> {
    let status = std::fs::read_to_string(format!("/proc/{}/status", server.process.id()))?;
    Ok(status.contains("(zombie)"))
}

pub(super) fn resident_megabytes(server: &Server) -> f64 {
    megabytes(server, "VmRSS")
}

/// The most that has been resident since the server started.
pub(super) fn peak_megabytes(server: &Server) -> f64 {
    megabytes(server, "VmHWM")
}

/// One of the sizes in the server's `/proc/PID/status`.
pub(super) fn megabytes(server: &Server, field: &str) -> f64 {
    server.process.memory(field) as f64 * 1024.0 / 1e6
}

/// Posts JSON, and expects something to be created.
pub(super) fn create(client: &Client, target: &str, json: &str) -> Reply {
    client
        .with("Content-Type", "application/json")
        .send("POST", target, json.as_bytes())
        .expect(201)
}

/// Gives `user0` a permission that no load depends on.
pub(super) fn grant(admin: &Client) {
    let permission = r#"{"permission": "write-allow-recursive"}"#;
    create(admin, "/users/user0/services/tds/permissions", permission);
}

/// Undoes [`grant`].
pub(super) fn revoke(admin: &Client) {
    let target = "/users/user0/services/tds/permissions/write-allow-recursive";
    admin.send("DELETE", target, b"").expect(200);
}
