//! Backups, which a test restores while Magpie runs.

use std::process::Command;

use tempfile::NamedTempFile;

use crate::database::Database;
use crate::peers::program;
use crate::process::run;

/// A database as it was at one moment.
pub struct Backup {
    /// The database's URL.
    url: String,
    file: NamedTempFile,
}

impl Backup {
    /// Takes one with the database's own tool, if that is installed.
    pub fn of(database: &Database) -> Option<Self> {
        let backup = Self {
            url: database.url.clone(),
            file: NamedTempFile::new().unwrap(),
        };
        if database.file().is_some() {
            program("sqlite3")?;
            backup.run_sqlite(".backup");
        } else {
            run(Command::new(program("pg_dump")?)
                .args(["--format=custom", &backup.url, "--file"])
                .arg(backup.file.path()));
        }
        Some(backup)
    }

    /// Puts the database back as it was, in one transaction.
    pub fn restore(&self) {
        if self.url.starts_with("sqlite:") {
            return self.run_sqlite(".restore");
        }
        run(Command::new("pg_restore")
            .args(["--clean", "--single-transaction", "--dbname", &self.url])
            .arg(self.file.path()));
    }

    fn run_sqlite(&self, verb: &str) {
        run(Command::new("sqlite3")
            .args(["-cmd", ".timeout 5000"])
            .arg(self.url.trim_start_matches("sqlite://"))
            .arg(format!("{verb} '{}'", self.file.path().display())));
    }
}
