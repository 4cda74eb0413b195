//! A throwaway PostgreSQL server.

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use crate::Outcome;
use crate::setup::find;
use crate::shell::{is_root, output};

/// Stops when it is dropped. It shares our process group, so Ctrl-C stops it too.
pub(crate) struct Postgres {
    pub(crate) url: String,
    server: Child,
    _folder: TempDir,
}

impl Postgres {
    pub(crate) fn start() -> Outcome<Self> {
        let initdb = find("initdb").ok_or("initdb is missing")?.canonicalize()?;
        let (folder, port) = (TempDir::new()?, magpie_testkit::free_port());
        // PostgreSQL refuses to run as root.
        let id = |kind| {
            Outcome::Ok(
                output(Command::new("id").args([kind, "postgres"]))?
                    .trim()
                    .parse::<u32>()?,
            )
        };
        let owner = if is_root() {
            Some((id("-u")?, id("-g")?))
        } else {
            None
        };
        owner
            .map(|(user, group)| std::os::unix::fs::chown(&folder, Some(user), Some(group)))
            .transpose()?;
        let command = |program: &Path, arguments: &str| {
            let mut command = Command::new(program);
            command
                .args(arguments.split(' '))
                .current_dir(&folder)
                .stdin(Stdio::null());
            owner.map(|(user, group)| command.uid(user).gid(group));
            command
        };
        output(&mut command(
            &initdb,
            "--no-sync -A trust -U postgres -E UTF8 --locale C -D data",
        ))?;
        let certificate = "req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout data/server.key -out data/server.crt";
        let ssl = if output(&mut command(Path::new("openssl"), certificate)).is_ok() {
            "on"
        } else {
            "off"
        };
        let options = format!(
            "-D data -h 127.0.0.1 -p {port} -c unix_socket_directories= -c fsync=off -c max_connections=300 -c ssl={ssl}"
        );
        let server = command(&initdb.with_file_name("postgres"), &options)
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()?;
        let postgres = Self {
            url: format!("postgresql://postgres@127.0.0.1:{port}"),
            server,
            _folder: folder,
        };
        magpie_testkit::wait_until("PostgreSQL", || {
            output(Command::new("psql").args([&postgres.url, "-c", "SELECT 1"])).is_ok()
        });
        Ok(postgres)
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        _ = output(Command::new("sh").args(["-c", &format!("kill -INT {}", self.server.id())]));
        _ = self.server.wait();
    }
}
