//! A SQLite file that does not exist, which is as likely a mistyped path as a new site.

use std::path::PathBuf;

use clap::ArgMatches;
use magpie_store::DatabaseUrl;

use crate::report::{Outcome, note};

/// The last words of the commands that only read the database.
const READING_COMMANDS: [&str; 9] = [
    "list", "show", "tree", "pending", "who-can", "audit", "explain", "export", "compare",
];

/// What a command does if the database's file does not exist.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum IfMissing {
    Create,
    /// An empty answer from a new database would pass for the site's.
    Fail,
}

impl IfMissing {
    pub(crate) fn for_command(matches: &ArgMatches) -> Self {
        match matches.subcommand() {
            Some((name, _)) if READING_COMMANDS.contains(&name) => Self::Fail,
            Some((_, inner)) => Self::for_command(inner),
            None => Self::Create,
        }
    }
}

/// The full path of the database's file, if it is SQLite and the file does not exist.
pub(crate) fn missing_file(url: &DatabaseUrl) -> Option<PathBuf> {
    let shown = url.to_string();
    let path = std::path::absolute(shown.strip_prefix("sqlite://")?).ok()?;
    // If the file cannot be looked for, opening it will tell why.
    matches!(path.try_exists(), Ok(false)).then_some(path)
}

/// Does work that opens the database, and says so if that created its file.
pub(crate) fn noting_creation<T>(
    url: &DatabaseUrl,
    work: impl FnOnce() -> Outcome<T>,
) -> Outcome<T> {
    let missing = missing_file(url);
    let outcome = work();
    if let Some(path) = missing
        && path.exists()
    {
        note(&format!("created a new database at {}", path.display()));
    }
    outcome
}
