//! Subcommands that change or copy much at once.

mod add_users;
mod apply;
mod export;
mod passwords;
mod python;
mod results;
mod roster;

use crate::context::Context;
use crate::report::Outcome;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Apply(apply::Apply),
    Export(export::Export),
    AddUsers(add_users::AddUsers),
    #[command(flatten)]
    Python(python::Command),
}

impl Command {
    pub(crate) fn run(self, context: &Context) -> Outcome {
        match self {
            Self::Apply(command) => command.run(context),
            Self::Export(command) => command.run(context),
            Self::AddUsers(command) => command.run(context),
            Self::Python(command) => command.run(context),
        }
    }
}
