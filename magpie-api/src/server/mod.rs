//! Start-up. This folder knows every part of the server, and no part knows it.

mod jobs;
mod listen;
mod parts;

use std::error::Error;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use clap::Parser;
use magpie_runtime::{Settings, read_site_files, start_logging};
use magpie_services::{ServiceInterface, ServiceTypes};
use magpie_store::Store;

use self::jobs::Jobs;
use self::listen::Listeners;
use self::parts::Parts;
use crate::config::Config;
use crate::hooks::{Hook, Hooks, Registered};

/// Decides who may use which service, and guards it. Other settings come from the environment and an INI file.
#[derive(Parser)]
#[command(name = "magpie-api", version)]
struct Flags {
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
}

fn address(text: &str) -> std::io::Result<SocketAddr> {
    std::net::ToSocketAddrs::to_socket_addrs(text)?
        .next()
        .ok_or(std::io::ErrorKind::NotFound.into())
}

/// The server, before it starts.
///
/// [`Hook`] has an example.
#[derive(Default)]
#[must_use]
pub struct Server {
    types: ServiceTypes,
    hooks: Registered,
}

impl Server {
    /// The server as Magpie ships it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a service type.
    pub fn service_type(self, interface: impl ServiceInterface) -> Self {
        Self {
            types: self.types.with(interface),
            ..self
        }
    }

    /// Adds a hook, which a site file chooses by a `target` that ends in `:name`.
    pub fn hook(mut self, name: &str, hook: impl Hook) -> Self {
        self.hooks.insert(name.to_owned(), Arc::new(hook));
        self
    }

    /// Reads this process's flags and settings, and serves until SIGTERM or SIGINT. A failure is printed.
    pub fn main(self) -> ExitCode {
        self.run(Flags::parse()).map_or_else(
            |error| {
                eprintln!("magpie-api: {error}");
                ExitCode::FAILURE
            },
            |()| ExitCode::SUCCESS,
        )
    }

    fn run(self, flags: Flags) -> Result<(), Box<dyn Error>> {
        let mut settings = Settings::from_environment()?;
        let addresses = [
            ("MAGPIE_LISTEN", flags.listen),
            ("MAGPIE_GATEWAY_LISTEN", flags.gateway_listen),
            ("MAGPIE_METRICS_LISTEN", flags.metrics_listen),
        ];
        for (name, address) in addresses {
            address.inspect(|address| settings.set(name, address.to_string()));
        }
        if let Some(path) = flags.config {
            path.metadata()
                .map_err(|error| format!("--config: {}: {error}", path.display()))?;
            settings.set("MAGPIE_CONFIG_PATH", path.to_string_lossy());
        }
        start_logging(&settings, tracing::Level::INFO)?;
        let config = Config::read(&settings)?;
        let file = read_site_files(&settings.site_paths(), &settings)?;
        let (hooks, warnings) = Hooks::load(&file, &self.hooks, &settings)?;
        let jobs = Jobs::new(&settings, &config.urls, &file)?;
        let (built_ins, password) = (
            settings.built_ins()?,
            settings.secret("MAGPIE_ADMIN_PASSWORD"),
        );
        let mut options = settings.store_options()?;
        options.types = self.types;
        if let Some(password) = &password {
            options
                .rules
                .check_password(password)
                .map_err(|error| format!("MAGPIE_ADMIN_PASSWORD: {error}"))?;
        }
        // The ports come first, so that a second server on the same ones changes nothing.
        let listeners = Listeners::bind(&config)?;

        let url = settings.database_url()?;
        let store = Store::open(&url, options)?;
        let parts = Parts::new(config, store.clone(), hooks, &settings, &file)?;
        let report = store.start_up(&built_ins, password.as_ref(), &file)?;
        drop(file);
        warnings
            .iter()
            .chain(&report.warnings)
            .for_each(|warning| tracing::warn!("{warning}"));
        if let (Some(name), Some(password)) = (built_ins.administrator, report.generated_password) {
            // Printed, not logged: logs are kept and shipped.
            println!(
                "Sign in as {name} with the password {}\nIt is not shown again.",
                password.expose()
            );
        }
        parts.gateway.hooks.bind(store.snapshot().policy());
        settings.warn_of_misspellings();
        store.follow()?;
        jobs.start(&store, &parts.discoverer)?;
        tracing::info!("serving {} from {url}", parts.config.urls.base);
        Ok(listeners.serve(parts)?)
    }
}
