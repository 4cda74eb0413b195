//! The `magpie` command. It works on the database directly, through the same operations as the server.
//!
//! ```no_run
//! fn main() -> std::process::ExitCode {
//!     magpie_cli::main()
//! }
//! ```

mod commands;
mod context;
mod lookup;
mod progress;
mod report;
mod table;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::Command;
use crate::context::Context;

type Outcome<T = report::Report> = Result<T, Box<dyn std::error::Error>>;

/// Administer Magpie: who may use which service, folder, layer, process or route.
#[derive(Parser)]
#[command(
    name = "magpie",
    version,
    after_help = "The database is the one in MAGPIE_DB_URL, or else the server's default.\nExit status: 0 yes, 1 no or failed, 2 wrong usage."
)]
struct Arguments {
    /// Print JSON, for scripts
    #[arg(long, global = true)]
    json: bool,
    /// Do not ask before deleting
    #[arg(long, short, global = true)]
    yes: bool,
    #[command(subcommand)]
    command: Command,
}

/// Runs the command in this process's arguments.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let outcome = Context::new(arguments.yes).and_then(|context| arguments.command.run(&context));
    outcome
        .unwrap_or_else(|error| report::Report::failure(&*error))
        .print(arguments.json)
}
