//! nginx as a backend and as a peer. Unlike the test kit's, it has a worker for each core.

use std::fs::File;
use std::process::Command;

use magpie_testkit::{Process, free_port};
use tempfile::TempDir;

use crate::{Outcome, setup};

/// The size of the backend's `large.nc`.
pub(super) const LARGE_FILE_BYTES: u64 = 1_000_000_000;

pub(super) struct Nginx {
    pub(super) port: u16,
    _process: Process,
    folder: TempDir,
}

impl Nginx {
    /// Answers `/ows/verify` with a constant, `large.nc` with a gigabyte, and all else with 1 KB.
    pub(super) fn backend() -> Outcome<Self> {
        let server = format!(
            "location /ows/verify {{ return 200 ok; }}
             location ~ /large.nc$ {{ root FOLDER; sendfile on; try_files /large.nc =404; }}
             location / {{ return 200 {}; }}",
            "x".repeat(1024)
        );
        let nginx = Self::start("default_type application/octet-stream;", &server)?;
        // The file is sparse, so it takes no room on the disk.
        File::create(nginx.folder.path().join("large.nc"))?.set_len(LARGE_FILE_BYTES)?;
        Ok(nginx)
    }

    /// Answers every request with one XML document.
    pub(super) fn serving(document: &str) -> Outcome<Self> {
        let server = "location / { root FOLDER; sendfile on; try_files /document =404; }";
        let nginx = Self::start("default_type application/xml;", server)?;
        std::fs::write(nginx.folder.path().join("document"), document)?;
        Ok(nginx)
    }

    /// Answers every request with the file that `write` fills, which is given nginx's address. It is GML,
    /// unless the query has `opaque=1`.
    pub(super) fn serving_features(write: impl FnOnce(File, &str) -> Outcome) -> Outcome<Self> {
        let server = "root FOLDER; sendfile on;
             location / { if ($arg_opaque) { rewrite ^ /opaque last; } try_files /document =404; }
             location /opaque { default_type application/octet-stream; try_files /document =404; }";
        let nginx = Self::start("default_type application/gml+xml;", server)?;
        let file = File::create(nginx.folder.path().join("document"))?;
        write(file, &format!("http://127.0.0.1:{}", nginx.port))?;
        Ok(nginx)
    }

    /// Passes `/ows/proxy/SERVICE/` to a backend over kept connections, with no authorization.
    pub(super) fn proxy(service: &str, backend_port: u16, directives: &str) -> Outcome<Self> {
        let upstream = format!(
            "upstream backend {{
                 server 127.0.0.1:{backend_port}; keepalive 64; keepalive_requests 100000000;
             }}"
        );
        let location = format!(
            "location /ows/proxy/{service}/ {{
                 proxy_pass http://backend/; proxy_http_version 1.1; proxy_set_header Connection '';
                 {directives}
             }}"
        );
        Self::start(&upstream, &location)
    }

    /// Takes directives for the `http` block and for the `server` block. In both, `FOLDER` stands
    /// for nginx's own folder.
    fn start(http: &str, server: &str) -> Outcome<Self> {
        let port = free_port();
        let folder = TempDir::new()?;
        // By default these are in system folders, which only root may write to.
        let temporary_paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
            .map(|kind| format!("{kind}_temp_path FOLDER/{kind};"))
            .concat();
        let config = format!(
            "daemon off; worker_processes auto; pid FOLDER/pid; events {{}}
             http {{ access_log off; keepalive_requests 100000000; {temporary_paths} {http}
                     server {{ listen 127.0.0.1:{port}; {server} }} }}"
        );
        let config = config.replace("FOLDER", &folder.path().to_string_lossy());
        let file = folder.path().join("nginx.conf");
        std::fs::write(&file, config)?;
        let mut command = Command::new(setup::find("nginx").ok_or("nginx is not installed")?);
        command
            .args(["-e", "stderr", "-p"])
            .arg(folder.path())
            .arg("-c")
            .arg(file);
        Ok(Self {
            port,
            _process: Process::listening(&mut command, port),
            folder,
        })
    }
}
