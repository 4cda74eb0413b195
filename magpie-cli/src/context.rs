//! What every command can reach.

use std::path::PathBuf;

use magpie_runtime::{Settings, read_site_files, start_logging};
use magpie_services::SiteFile;
use magpie_services::site_file::Sections;
use magpie_store::{Store, Transaction};

use crate::Outcome;

pub(crate) struct Context {
    pub(crate) settings: Settings,
    is_confirmed: bool,
}

impl Context {
    pub(crate) fn new(is_confirmed: bool) -> Outcome<Self> {
        let settings = Settings::from_environment()?;
        start_logging(&settings, tracing::Level::WARN)?;
        Ok(Self {
            settings,
            is_confirmed,
        })
    }

    pub(crate) fn store(&self) -> Outcome<Store> {
        let mut options = self.settings.store_options()?;
        // Someone is waiting, and can try again.
        options.attempts = 1;
        Ok(Store::open(&self.settings.database_url()?, options)?)
    }

    /// Does the work in one transaction.
    pub(crate) fn write<T>(
        &self,
        store: &Store,
        work: impl FnOnce(&mut Transaction<'_>) -> Outcome<T>,
    ) -> Outcome<T> {
        store.write(&self.actor(), |transaction| {
            prepare(transaction, &self.settings).and_then(|_| work(transaction))
        })
    }

    pub(crate) fn actor(&self) -> magpie_store::Actor {
        magpie_store::Actor::new(format!(
            "{} (command)",
            self.settings
                .get("SUDO_USER")
                .or(self.settings.get("USER"))
                .unwrap_or("someone")
        ))
    }

    /// Fails unless `--yes` was given, or a person at the terminal agrees.
    pub(crate) fn confirm(&self, question: &str) -> Outcome<()> {
        if self.is_confirmed {
            return Ok(());
        }
        if !std::io::IsTerminal::is_terminal(&std::io::stdin()) {
            return Err(format!("{question}? Add --yes to do so").into());
        }
        eprint!("{}? [y/N] ", crate::report::printable(question));
        let answer = std::io::stdin()
            .lines()
            .next()
            .transpose()?
            .unwrap_or_default();
        if matches!(answer.trim(), "y" | "Y" | "yes") {
            Ok(())
        } else {
            Err("nothing was changed".into())
        }
    }

    pub(crate) fn site_files(&self, paths: &[PathBuf]) -> Outcome<SiteFile> {
        let paths: Vec<_> = paths
            .iter()
            .map(|path| (path.clone(), Sections::All))
            .collect();
        Ok(read_site_files(&paths, &self.settings)?)
    }
}

/// Gives a database that no server has started on its built-in accounts, and returns how many changes that took. The
/// administrator has no password until a server starts.
pub(crate) fn prepare(transaction: &mut Transaction<'_>, settings: &Settings) -> Outcome<usize> {
    if transaction.policy().roles().administrators.is_none() {
        transaction.ensure_built_ins(&settings.built_ins()?)?;
    }
    Ok(transaction.changes().len())
}
