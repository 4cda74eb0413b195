//! HAProxy as a peer, with a thread for each core and no authorization.

use std::io::Write;
use std::process::Command;

use magpie_testkit::{Process, free_port};
use tempfile::NamedTempFile;

use super::load::Listening;
use crate::{Outcome, setup};

pub(super) struct HaProxy {
    port: u16,
    process: Process,
    _config: NamedTempFile,
}

impl HaProxy {
    /// Passes every request to a backend, over kept connections.
    pub(super) fn before(backend_port: u16) -> Outcome<Self> {
        let port = free_port();
        let mut config = NamedTempFile::new()?;
        writeln!(
            config,
            "global
               maxconn 2000
             listen gateway
               mode http
               timeout connect 10s
               timeout client 60s
               timeout server 60s
               http-reuse always
               bind 127.0.0.1:{port}
               server backend 127.0.0.1:{backend_port}"
        )?;
        let mut command = Command::new(setup::find("haproxy").ok_or("HAProxy is not installed")?);
        command.args(["-db", "-f"]).arg(config.path());
        Ok(Self {
            port,
            process: Process::listening(&mut command, port),
            _config: config,
        })
    }
}

impl From<&HaProxy> for Listening {
    fn from(haproxy: &HaProxy) -> Self {
        Self {
            port: haproxy.port,
            process: haproxy.process.id(),
        }
    }
}
