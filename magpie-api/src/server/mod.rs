//! Start-up. This folder knows every part of the server, and no part knows it.

mod certificate;
mod flags;
mod http1;
mod http2;
mod jobs;
mod limits;
mod listen;
mod parts;
mod worker;

use std::error::Error;
use std::process::ExitCode;
use std::sync::Arc;

use clap::Parser;
use magpie_runtime::{Settings, read_site_files, start_background_logging};
use magpie_services::{ServiceInterface, ServiceTypes};
use magpie_store::Store;

use self::flags::Flags;
use self::jobs::Jobs;
use self::listen::Listeners;
use self::parts::Parts;
use crate::config::Config;
use crate::hooks::{Hook, Hooks, Registered};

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

    /// Reads this process's flags and settings, and serves until SIGTERM or SIGINT. A failure is
    /// printed.
    pub fn main(self) -> ExitCode {
        match self.run(Flags::parse()) {
            Ok(()) => ExitCode::SUCCESS,
            Err(error) => {
                eprintln!("magpie-api: {error}");
                ExitCode::FAILURE
            }
        }
    }

    fn run(self, flags: Flags) -> Result<(), Box<dyn Error>> {
        let mut settings = Settings::from_environment()?;
        flags.apply(&mut settings)?;
        let _log = start_background_logging(&settings, tracing::Level::INFO)?;

        let config = Config::read(&settings)?;
        let file = read_site_files(&settings.site_paths(), &settings)?;
        let (hooks, warnings) = Hooks::load(&file, &self.hooks, &settings)?;
        let jobs = Jobs::new(&settings, &config.urls, &file)?;
        let built_ins = settings.built_ins()?;
        let password = settings.secret("MAGPIE_ADMIN_PASSWORD");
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
        // A site file can be large, and this function returns only when the server stops.
        drop(file);
        for warning in warnings.iter().chain(&report.warnings) {
            tracing::warn!("{warning}");
        }
        if let Some(name) = built_ins.administrator
            && let Some(password) = report.generated_password
        {
            // The password is printed and not logged, since logs are kept and shipped.
            println!(
                "Sign in as {name} with the password {}\nIt is not shown again.",
                password.expose()
            );
        }
        parts.gateway.hooks.bind(&store)?;
        settings.warn_of_misspellings();

        store.follow()?;
        jobs.start(&store, &parts.discoverer, &parts.gateway.auth)?;
        tracing::info!("serving {} from {url}", parts.config.urls.base);
        Ok(listeners.serve(parts)?)
    }
}
