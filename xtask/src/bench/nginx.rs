//! nginx as a backend and as a peer. Unlike the test kit's, it has a worker for each core.

use std::fs::File;
use std::path::Path;
use std::process::Command;

use magpie_testkit::{Process, free_port};
use tempfile::TempDir;

use super::load::Listening;
use crate::{Outcome, setup};

/// The size of the backend's `large.nc`.
pub(super) const LARGE_FILE_BYTES: u64 = 1_000_000_000;

pub(super) struct Nginx {
    pub(super) port: u16,
    process: Process,
    folder: TempDir,
}

impl From<&Nginx> for Listening {
    fn from(nginx: &Nginx) -> Self {
        Self {
            port: nginx.port,
            process: nginx.process.id(),
        }
    }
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
        Self::serving_as("application/xml", |_| document.to_owned())
    }

    /// The same for any type. `write` is given nginx's address.
    pub(super) fn serving_as(
        content_type: &str,
        write: impl FnOnce(&str) -> String,
    ) -> Outcome<Self> {
        let server = "location / { root FOLDER; sendfile on; try_files /document =404; }";
        let nginx = Self::start(&format!("default_type {content_type};"), server)?;
        let document = write(&format!("http://127.0.0.1:{}", nginx.port));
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

    /// Passes `/ows/proxy/SERVICE/` to a backend, with no authorization.
    pub(super) fn proxy(service: &str, backend_port: u16) -> Outcome<Self> {
        Self::start(&upstream(backend_port), &proxy_location(service))
    }

    /// The same, after asking the backend's `/ows/verify`. No authorizer could answer more quickly.
    pub(super) fn asking_proxy(service: &str, backend_port: u16) -> Outcome<Self> {
        let asking = "auth_request /ask;
             location = /ask {
                 internal; auth_request off;
                 proxy_pass http://backend/ows/verify; proxy_method HEAD; proxy_pass_request_body off;
             }";
        Self::start(&upstream(backend_port), &(proxy_location(service) + asking))
    }

    /// The same as [`Nginx::proxy`], and also on `tls_port` with the `cert.pem` and `key.pem` of a folder.
    pub(super) fn tls_proxy(
        service: &str,
        backend_port: u16,
        tls_port: u16,
        folder: &Path,
    ) -> Outcome<Self> {
        let tls = format!(
            "listen 127.0.0.1:{tls_port} ssl http2; ssl_protocols TLSv1.3;
             ssl_certificate {0}/cert.pem; ssl_certificate_key {0}/key.pem;",
            folder.display()
        );
        Self::start(&upstream(backend_port), &(proxy_location(service) + &tls))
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
            "daemon off; worker_processes auto; pid FOLDER/pid; worker_rlimit_nofile 8192;
             events {{ worker_connections 4096; }}
             http {{ access_log off; keepalive_requests 1000000; {temporary_paths} {http}
                     server {{ listen 127.0.0.1:{port} backlog=2048; {server} }} }}"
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
            process: Process::listening(&mut command, port),
            folder,
        })
    }
}

/// Kept connections and large buffers, as an operator of a data server would set them.
fn upstream(backend_port: u16) -> String {
    format!(
        "upstream backend {{ server 127.0.0.1:{backend_port}; keepalive 512; keepalive_requests 1000000; }}
         proxy_http_version 1.1; proxy_set_header Connection '';
         proxy_buffer_size 256k; proxy_buffers 4 256k; proxy_max_temp_file_size 0;"
    )
}

fn proxy_location(service: &str) -> String {
    format!("location /ows/proxy/{service}/ {{ proxy_pass http://backend/; }}")
}
