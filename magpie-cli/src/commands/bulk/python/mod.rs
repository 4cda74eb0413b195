//! Python Magpie's commands, under their names and with their arguments.

mod maintenance;
mod network;
mod permissions;
mod providers;
mod remote;
mod remote_site;
mod settings;
mod users;

use crate::context::Context;
use crate::report::Outcome;

#[derive(clap::Subcommand)]
#[command(rename_all = "snake_case")]
pub(crate) enum Command {
    /// Create or delete users through the API, as in Python Magpie
    #[command(after_help = "Examples:\n  \
            magpie batch_update_users https://host/magpie admin PASSWORD -f users.yml\n  \
            magpie batch_update_users https://host/magpie admin PASSWORD -D -u ada --yes")]
    BatchUpdateUsers(WithLogFlags<users::Users>),
    /// Apply the permissions in site files through the API, as in Python Magpie
    #[command(after_help = "Example:\n  \
            magpie batch_update_permissions -c permissions.cfg -u https://host/magpie")]
    BatchUpdatePermissions(WithLogFlags<permissions::Permissions>),
    /// Register the services in a site file, as in Python Magpie
    #[command(after_help = "Example:\n  magpie register_providers -c providers.cfg --db -g")]
    RegisterProviders(WithLogFlags<providers::Providers>),
    /// Create the built-in accounts, as in Python Magpie
    #[command(after_help = "Example:\n  magpie register_defaults magpie.ini")]
    RegisterDefaults(WithLogFlags<maintenance::Defaults>),
    /// Bring the database's tables up to date, as in Python Magpie
    #[command(after_help = "Example:\n  magpie run_db_migration -c magpie.ini")]
    RunDbMigration(WithLogFlags<maintenance::Migration>),
    /// Discover the resources of every service, as in Python Magpie
    #[command(after_help = "Example:\n  magpie sync_resources")]
    SyncResources(WithLogFlags<maintenance::SyncResources>),
    /// Send a sample mail, as in Python Magpie
    #[command(after_help = "Example:\n  magpie send_email -e ada@example.org -t password_reset")]
    SendEmail(WithLogFlags<maintenance::SendEmail>),
    /// Make the key with which this node signs in Network Mode, as in Python Magpie
    #[command(after_help = "Example:\n  magpie create_private_key --key-file key.pem")]
    CreatePrivateKey(WithLogFlags<network::PrivateKey>),
    /// End the network tokens that have expired, as in Python Magpie
    #[command(after_help = "Example:\n  magpie purge_expired_network_tokens db")]
    PurgeExpiredNetworkTokens(WithLogFlags<network::Purge>),
}

// Existing scripts pass these flags. They change nothing: MAGPIE_LOG_LEVEL sets how much is logged.
#[derive(clap::Args)]
pub(crate) struct WithLogFlags<T: clap::Args> {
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
            Self::BatchUpdateUsers(command) => command.arguments.run(context),
            Self::BatchUpdatePermissions(command) => command.arguments.run(context),
            Self::RegisterProviders(command) => command.arguments.run(context),
            Self::RegisterDefaults(command) => command.arguments.run(context),
            Self::RunDbMigration(command) => command.arguments.run(context),
            Self::SyncResources(command) => command.arguments.run(context),
            Self::SendEmail(command) => command.arguments.run(context),
            Self::CreatePrivateKey(command) => command.arguments.run(context),
            Self::PurgeExpiredNetworkTokens(command) => command.arguments.run(context),
        }
    }
}
