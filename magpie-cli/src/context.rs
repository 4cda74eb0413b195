//! What every command can reach.

use std::convert::Infallible;
use std::io::{self, IsTerminal};
use std::path::PathBuf;

use magpie_runtime::{Settings, read_site_files, start_logging};
use magpie_services::SiteFile;
use magpie_services::site_file::Sections;
use magpie_store::{Actor, Store, StoreError, StoreOptions, Transaction};

use crate::database::{IfMissing, missing_file, noting_creation};
use crate::report::{Outcome, printable};

pub(crate) struct Context {
    pub(crate) settings: Settings,
    /// Whether `--yes` was given.
    is_confirmed: bool,
    if_missing: IfMissing,
}

impl Context {
    pub(crate) fn new(is_confirmed: bool, if_missing: IfMissing) -> Outcome<Self> {
        let settings = Settings::from_environment()?;
        start_logging(&settings, tracing::Level::WARN)?;
        settings.warn_of_missing_folder();
        Ok(Self {
            settings,
            is_confirmed,
            if_missing,
        })
    }

    pub(crate) fn store(&self) -> Outcome<Store> {
        self.open(self.settings.store_options()?)
    }

    /// The store, for a command that must not even create or update its tables.
    pub(crate) fn store_as_it_is(&self) -> Outcome<Store> {
        let mut options = self.settings.store_options()?;
        options.migrate = false;
        self.open(options)
    }

    fn open(&self, mut options: StoreOptions) -> Outcome<Store> {
        // A server waits for its database to come up, but a person would rather hear at once.
        options.attempts = 1;
        let url = self.settings.database_url()?;
        if self.if_missing == IfMissing::Fail
            && let Some(path) = missing_file(&url)
        {
            let advice = "check MAGPIE_DB_URL, or create one with `magpie migrate`";
            return Err(format!("there is no database at {}; {advice}", path.display()).into());
        }
        noting_creation(&url, || Ok(Store::open(&url, options)?))
    }

    /// Does the work in one transaction.
    pub(crate) fn write<T>(
        &self,
        store: &Store,
        work: impl FnOnce(&mut Transaction<'_>) -> Outcome<T>,
    ) -> Outcome<T> {
        store.write(&self.actor(), |transaction| {
            prepare(transaction, &self.settings)?;
            work(transaction)
        })
    }

    /// Does the work in a transaction that is then rolled back.
    pub(crate) fn rehearse<T>(
        &self,
        store: &Store,
        work: impl FnOnce(&mut Transaction<'_>) -> Outcome<T>,
    ) -> Outcome<T> {
        let Err(rollback) = store.write::<Infallible, _>(&self.actor(), |transaction| {
            Err(Rollback::Rehearsed(work(transaction)))
        });
        match rollback {
            Rollback::Rehearsed(outcome) => outcome,
            Rollback::Failed(error) => Err(error.into()),
        }
    }

    /// Whom the audit trail names for this command's changes.
    pub(crate) fn actor(&self) -> Actor {
        let person = self.settings.get("SUDO_USER").or(self.settings.get("USER"));
        Actor::new(format!("{} (command)", person.unwrap_or("someone")))
    }

    /// Fails unless `--yes` was given, or a person at the terminal agrees.
    pub(crate) fn confirm(&self, question: &str) -> Outcome<()> {
        if self.is_confirmed {
            return Ok(());
        }
        if !io::stdin().is_terminal() {
            return Err(format!("{question}? Add --yes to do so").into());
        }
        eprint!("{}? [y/N] ", printable(question));
        let answer = io::stdin().lines().next().transpose()?.unwrap_or_default();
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

/// Why a rehearsal's transaction was rolled back. The store rolls back only on an error.
enum Rollback<T> {
    Rehearsed(Outcome<T>),
    Failed(StoreError),
}

impl<T> From<StoreError> for Rollback<T> {
    fn from(error: StoreError) -> Self {
        Self::Failed(error)
    }
}

/// Gives a database that no server has started on its built-in accounts. The administrator
/// has no password until a server starts.
pub(crate) fn prepare(transaction: &mut Transaction<'_>, settings: &Settings) -> Outcome<()> {
    if transaction.policy().roles().administrators.is_none() {
        transaction.ensure_built_ins(&settings.built_ins()?)?;
    }
    Ok(())
}
