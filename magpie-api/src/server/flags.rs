//! The command line.

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;

use clap::Parser;
use magpie_runtime::Settings;

use crate::config::Tls;

/// Decides who may use which service, and guards it. Other settings come from the environment and
/// an INI file.
#[derive(Parser)]
#[command(name = "magpie-api", version)]
pub(super) struct Flags {
    /// Where to listen [default: 127.0.0.1:2001]
    #[arg(long, value_name = "ADDR", value_parser = address)]
    listen: Option<SocketAddr>,
    /// A site file, or a folder of them
    #[arg(long, value_name = "PATH")]
    config: Option<PathBuf>,
    /// Serve the gateway here, and not with the REST API and the pages
    #[arg(long, value_name = "ADDR", value_parser = address)]
    gateway_listen: Option<SocketAddr>,
    /// Serve /metrics here, to anyone
    #[arg(long, value_name = "ADDR", value_parser = address)]
    metrics_listen: Option<SocketAddr>,
    /// Also listen here, with TLS and HTTP/2
    #[arg(long, value_name = "ADDR", value_parser = address)]
    tls_listen: Option<SocketAddr>,
    /// The certificate for TLS and then its chain, in PEM form
    #[arg(long, value_name = "PATH")]
    tls_cert: Option<PathBuf>,
    /// The private key for TLS, in PEM form
    #[arg(long, value_name = "PATH")]
    tls_key: Option<PathBuf>,
}

impl Flags {
    /// Overrides the setting that each given flag stands for.
    pub(super) fn apply(self, settings: &mut Settings) -> Result<(), String> {
        let addresses = [
            ("MAGPIE_LISTEN", self.listen),
            ("MAGPIE_GATEWAY_LISTEN", self.gateway_listen),
            ("MAGPIE_METRICS_LISTEN", self.metrics_listen),
            (Tls::LISTEN, self.tls_listen),
        ];
        for (name, address) in addresses {
            if let Some(address) = address {
                settings.set(name, address.to_string());
            }
        }
        for (name, path) in [(Tls::CERTIFICATE, self.tls_cert), (Tls::KEY, self.tls_key)] {
            if let Some(path) = path {
                settings.set(name, path.to_string_lossy());
            }
        }
        if let Some(path) = self.config {
            if let Err(error) = path.metadata() {
                return Err(format!("--config: {}: {error}", path.display()));
            }
            settings.set("MAGPIE_CONFIG_PATH", path.to_string_lossy());
        }
        Ok(())
    }
}

fn address(text: &str) -> io::Result<SocketAddr> {
    text.to_socket_addrs()?
        .next()
        .ok_or(io::ErrorKind::NotFound.into())
}
