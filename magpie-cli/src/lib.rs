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
mod lookup;
mod password;
mod progress;
mod report;
mod table;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::Arguments;
use crate::context::Context;
use crate::report::{Format, Report};

/// Runs the command in this process's arguments.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let format = if arguments.json {
        Format::Json
    } else {
        Format::Text
    };
    let outcome = Context::new(arguments.yes).and_then(|context| arguments.command.run(&context));
    let report = outcome.unwrap_or_else(|error| Report::failure(&*error));
    report.print(format)
}
