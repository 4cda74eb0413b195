//! The `magpie` command. It works on the database directly, through the same operations as the
//! server.
//!
//! ```no_run
//! fn main() -> std::process::ExitCode {
//!     magpie_cli::main()
//! }
//! ```

mod commands;
mod context;
mod database;
mod lookup;
mod password;
mod progress;
mod report;
mod table;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};

use crate::commands::Arguments;
use crate::context::Context;
use crate::database::IfMissing;
use crate::report::{Format, Report};

/// Runs the command in this process's arguments.
pub fn main() -> ExitCode {
    let matches = Arguments::command().get_matches();
    let arguments = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let format = if arguments.json {
        Format::Json
    } else {
        Format::Text
    };
    let context = Context::new(arguments.yes, IfMissing::for_command(&matches));
    let outcome = context.and_then(|context| arguments.command.run(&context));
    let report = outcome.unwrap_or_else(|error| Report::failure(&*error));
    report.print(format)
}
