//! Python Magpie's commands, under their names and with their arguments.

mod maintenance;
mod permissions;
mod providers;
mod remote;
mod users;

use std::path::Path;

use magpie_runtime::Settings;
use magpie_store::Store;

use crate::{Context, Outcome};

#[derive(clap::Subcommand)]
#[command(rename_all = "snake_case")]
pub(crate) enum Command {
    /// Create or delete users through the API, as in Python Magpie
    #[command(
        after_help = "Examples:\n  magpie batch_update_users https://host/magpie admin PASSWORD -f users.yml\n  magpie batch_update_users https://host/magpie admin PASSWORD -D -u ada --yes"
    )]
    BatchUpdateUsers(Logged<users::Users>),
    /// Apply the permissions in site files through the API, as in Python Magpie
    #[command(
        after_help = "Example:\n  magpie batch_update_permissions -c permissions.cfg -u https://host/magpie"
    )]
    BatchUpdatePermissions(Logged<permissions::Permissions>),
    /// Register the services in a site file, as in Python Magpie
    #[command(after_help = "Example:\n  magpie register_providers -c providers.cfg --db -g")]
    RegisterProviders(Logged<providers::Providers>),
    /// Create the built-in accounts, as in Python Magpie
    #[command(after_help = "Example:\n  magpie register_defaults magpie.ini")]
    RegisterDefaults(Logged<maintenance::Defaults>),
    /// Bring the database's tables up to date, as in Python Magpie
    #[command(after_help = "Example:\n  magpie run_db_migration -c magpie.ini")]
    RunDbMigration(Logged<maintenance::Migration>),
    /// Discover the resources of every service, as in Python Magpie
    #[command(after_help = "Example:\n  magpie sync_resources")]
    SyncResources(Logged<maintenance::SyncResources>),
    /// Send a sample mail, as in Python Magpie
    #[command(after_help = "Example:\n  magpie send_email -e ada@example.org -t password_reset")]
    SendEmail(Logged<maintenance::SendEmail>),
}

// Existing scripts pass these flags. They change nothing: MAGPIE_LOG_LEVEL sets how much is logged.
#[derive(clap::Args)]
pub(crate) struct Logged<T: clap::Args> {
    #[command(flatten)]
    arguments: T,
    #[arg(short, long, hide = true)]
    quiet: bool,
    #[arg(short, long, hide = true)]
    verbose: bool,
    #[arg(short, long, hide = true)]
    debug: bool,
    #[arg(short, long, hide = true)]
    level: Option<String>,
    #[arg(long, hide = true)]
    stdout: bool,
    #[arg(long, alias = "log-file", hide = true)]
    log: Option<String>,
}

impl Command {
    pub(super) fn run(self, context: &Context) -> Outcome {
        match self {
            Self::BatchUpdateUsers(it) => it.arguments.run(context),
            Self::BatchUpdatePermissions(it) => it.arguments.run(context),
            Self::RegisterProviders(it) => it.arguments.run(context),
            Self::RegisterDefaults(it) => it.arguments.run(context),
            Self::RunDbMigration(it) => it.arguments.run(context),
            Self::SyncResources(it) => it.arguments.run(context),
            Self::SendEmail(it) => it.arguments.run(context),
        }
    }
}

fn settings_with(ini: Option<&Path>, context: &Context) -> Outcome<Settings> {
    let settings = context.settings.clone();
    Ok(match ini {
        Some(path) => settings.with_ini(path)?,
        None => settings,
    })
}

fn open(settings: &Settings) -> Outcome<Store> {
    Ok(Store::open(
        &settings.database_url()?,
        settings.store_options()?,
    )?)
}
