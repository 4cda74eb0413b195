//! Magpie, serving the site of `bench/make_site.py`.

use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use magpie_testkit::{Client, Process, Reply, Server, ServerBuilder};

use super::load::Load;
use crate::{Outcome, shell};

pub(super) const PASSWORD: &str = "bench-password-123";
/// The largest site is written as several files, to stay within the limit on one.
const PERMISSIONS_PER_FILE: usize = 50_000;
const PATIENCE: Duration = Duration::from_secs(600);

pub(super) struct Site {
    pub(super) server: Server,
    /// `user0`, signed in.
    pub(super) user: Client,
    pub(super) admin: Client,
}

impl Site {
    pub(super) fn start(scale: u32, backend: u16) -> Outcome<Self> {
        let settings = ServerBuilder::new(shell::target().join("release/magpie-api"));
        write(settings.folder(), scale, backend)?;
        split(settings.folder())?;
        let server = serve(settings.set("MAGPIE_CONFIG_PATH", "site"))?;
        Ok(Self {
            user: server.anonymous().signed_in("user0", PASSWORD),
            admin: server.admin(),
            server,
        })
    }

    /// Stops the server. The settings start one on the filled database, without the site's files.
    pub(super) fn stop(mut self) -> ServerBuilder {
        self.server.process.terminate();
        self.server.process.wait();
        self.server.settings.set("MAGPIE_CONFIG_PATH", "")
    }

    /// Requests from `user0`, with a session cookie.
    pub(super) fn load(&self, prefix: &'static str) -> Load {
        let (settings, header) = (
            &self.server.settings,
            format!("Cookie: {}", self.user.cookie()),
        );
        Load {
            port: settings.port,
            prefix,
            header,
            paths: settings.folder().join("paths.txt"),
        }
    }
}

/// Writes `config.yml` and `paths.txt`.
pub(super) fn write(folder: &Path, scale: u32, backend: u16) -> Outcome {
    let mut command = Command::new("python3");
    command
        .arg(shell::root().join("bench/make_site.py"))
        .arg(folder);
    shell::run(command.args([
        format!("--scale={scale}"),
        format!("--backend=http://127.0.0.1:{backend}"),
    ]))
}

fn split(folder: &Path) -> Outcome {
    let (text, site) = (
        std::fs::read_to_string(folder.join("config.yml"))?,
        folder.join("site"),
    );
    let (accounts, permissions) = text
        .split_once("permissions:\n")
        .ok_or("the site has no permissions")?;
    std::fs::create_dir(&site)?;
    std::fs::write(site.join("accounts.yml"), accounts)?;
    for (number, lines) in permissions
        .lines()
        .collect::<Vec<_>>()
        .chunks(PERMISSIONS_PER_FILE)
        .enumerate()
    {
        std::fs::write(
            site.join(format!("permissions{number}.yml")),
            format!("permissions:\n{}\n", lines.join("\n")),
        )?;
    }
    Ok(())
}

/// Starts a server and waits until it is healthy, for longer than a test would.
pub(super) fn serve(settings: ServerBuilder) -> Outcome<Server> {
    let started = Instant::now();
    let server = Server {
        process: Process::start(&mut settings.server_command()),
        settings,
    };
    while !server
        .anonymous()
        .try_send("GET", "/health", b"")
        .is_ok_and(|reply| reply.status == 200)
    {
        let status = std::fs::read_to_string(format!("/proc/{}/status", server.process.id()))?;
        if status.contains("(zombie)") || started.elapsed() > PATIENCE {
            return Err(format!("the server did not start:\n{}", server.process.output()).into());
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    Ok(server)
}

/// Resident memory, in MB.
pub(super) fn resident(server: &Server) -> f64 {
    server.process.memory("VmRSS") as f64 * 1024.0 / 1e6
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
    create(
        admin,
        "/users/user0/services/tds/permissions",
        r#"{"permission": "write-allow-recursive"}"#,
    );
}

/// Undoes [`grant`].
pub(super) fn revoke(admin: &Client) {
    admin
        .send(
            "DELETE",
            "/users/user0/services/tds/permissions/write-allow-recursive",
            b"",
        )
        .expect(200);
}
