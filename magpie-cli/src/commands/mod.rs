//! The arguments and the subcommands.
//!
//! Doc comments on the types that derive from `clap`, here and below, are the command's help.

mod bulk;
mod check;
mod compare;
mod explain;
mod import;
mod manage;
mod sync;

use clap::CommandFactory;
use serde_json::json;

use crate::context::Context;
use crate::database::noting_creation;
use crate::report::{Outcome, Report};

/// Administer Magpie: who may use which service, folder, layer, process or route.
#[derive(clap::Parser)]
#[command(
    name = "magpie",
    version,
    after_help = "The database is the one in MAGPIE_DB_URL, or else the server's default.\n\
        Exit status: 0 yes, 1 no or failed, 2 wrong usage."
)]
pub(crate) struct Arguments {
    /// Print JSON, for scripts
    #[arg(long, global = true)]
    pub(crate) json: bool,
    /// Do not ask before deleting
    #[arg(long, short, global = true)]
    pub(crate) yes: bool,
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    #[command(flatten)]
    Manage(manage::Command),
    /// Print the script that completes this command in a shell
    #[command(after_help = "Example:\n  source <(magpie completions bash)")]
    Completions {
        shell: clap_complete::Shell,
    },
    #[command(flatten)]
    Bulk(bulk::Command),
    Check(check::Check),
    Compare(compare::Compare),
    Explain(explain::Explain),
    Import(import::Import),
    Sync(sync::Sync),
}

impl Command {
    pub(crate) fn run(self, context: &Context) -> Outcome {
        match self {
            Self::Manage(command @ manage::Command::Migrate) => {
                noting_creation(&context.settings.database_url()?, || command.run(context))
            }
            Self::Manage(command) => command.run(context),
            Self::Completions { shell } => completions(shell),
            Self::Bulk(command) => command.run(context),
            Self::Check(command) => command.run(context),
            Self::Compare(command) => command.run(context),
            Self::Explain(command) => command.run(context),
            Self::Import(command) => command.run(context),
            Self::Sync(command) => command.run(context),
        }
    }
}

fn completions(shell: clap_complete::Shell) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "magpie", &mut script);
    let script = String::from_utf8(script)?;
    Ok(Report::new(&script, json!({"script": script})))
}
