//! The subcommands that look at, or change, one thing at a time.

mod audit;
mod cursor;
mod dates;
mod extended;
mod group;
mod node;
mod office;
mod permission;
mod registration;
mod resource;
mod service;
mod token;
mod tree;
mod user;
mod who_can;

use magpie_services::Kind;
use magpie_store::Store;
use serde_json::json;

use crate::context::Context;
use crate::report::{Outcome, Report};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Users, and registrations that wait for approval
    #[command(
        subcommand,
        after_help = "Examples:\n  \
            magpie user create ada --email ada@example.org --group lab\n  \
            magpie user password ada --password-file password.txt"
    )]
    User(user::Command),
    /// Groups and their members
    #[command(
        subcommand,
        after_help = "Examples:\n  \
            magpie group create lab --description 'Climate lab'\n  \
            magpie group add-member lab ada"
    )]
    Group(group::Command),
    /// The backends that Magpie protects
    #[command(
        subcommand,
        after_help = "Examples:\n  \
            magpie service add tds --type thredds --url http://localhost:8080/thredds\n  \
            magpie service update tds --sync-type thredds"
    )]
    Service(service::Command),
    /// The folders, layers, processes and routes of services
    #[command(
        subcommand,
        after_help = "Examples:\n  \
            magpie resource add tds/climate/2020/pr.nc --type file\n  \
            magpie resource tree tds --user ada"
    )]
    Resource(resource::Command),
    /// What users and groups are granted
    #[command(
        subcommand,
        after_help = "Examples:\n  \
            magpie permission grant --group lab tds/climate/2020 read\n  \
            magpie permission grant --user ada tds/climate/2020/pr.nc read-deny-match\n  \
            magpie permission list --group lab"
    )]
    Permission(permission::Command),
    /// Those who may grant and revoke under a resource
    #[command(
        subcommand,
        after_help = "Example:\n  magpie steward add --user sam tds/climate"
    )]
    Steward(office::Command),
    /// Those who may add and remove the members of a group
    #[command(
        subcommand,
        after_help = "Example:\n  magpie manager add --user sam lab"
    )]
    Manager(office::Command),
    /// Personal tokens, for scripts
    #[command(
        subcommand,
        after_help = "Examples:\n  \
            magpie token create notebook --user ada --days 30 --service tds\n  \
            magpie token revoke 1"
    )]
    Token(token::Command),
    /// Other Magpie sites, whose users may come here
    #[command(
        subcommand,
        after_help = "Examples:\n  \
            magpie node add alpha https://alpha.example.org/magpie\n  \
            magpie permission grant --group magpie_network_alpha tds/climate read"
    )]
    Node(node::Command),
    WhoCan(who_can::WhoCan),
    Audit(audit::Audit),
    /// The readers of the change log, such as magpie-sync
    #[command(subcommand, after_help = "Example:\n  magpie cursor list")]
    Cursor(cursor::Command),
    /// Create the database's tables or bring them up to date, whatever MAGPIE_DB_MIGRATION says
    #[command(
        after_help = "Example:\n  MAGPIE_DB_URL=postgresql://magpie@db/magpie magpie migrate"
    )]
    Migrate,
}

impl Command {
    pub(crate) fn run(self, context: &Context) -> Outcome {
        match self {
            Self::User(command) => command.run(context),
            Self::Group(command) => command.run(context),
            Self::Service(command) => command.run(context),
            Self::Resource(command) => command.run(context),
            Self::Permission(command) => command.run(context),
            Self::Steward(command) => command.run(context, Kind::Steward),
            Self::Manager(command) => command.run(context, Kind::Manager),
            Self::Token(command) => command.run(context),
            Self::Node(command) => command.run(context),
            Self::WhoCan(command) => command.run(context),
            Self::Audit(command) => command.run(context),
            Self::Cursor(command) => command.run(context),
            Self::Migrate => migrate(context),
        }
    }
}

fn migrate(context: &Context) -> Outcome {
    let mut options = context.settings.store_options()?;
    options.migrate = true;
    let store = Store::open(&context.settings.database_url()?, options)?;
    let revision = store.snapshot().revision();
    Ok(Report::new(
        "the database is up to date",
        json!({"revision": revision}),
    ))
}
