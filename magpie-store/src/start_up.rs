//! What the server does to the database each time that it starts.

use diesel::prelude::*;
use magpie_core::{Policy, Secret, UserId};
use magpie_services::program::Place;
use magpie_services::site_file::Problem;
use magpie_services::{BuiltIns, Kind, RuleError, SiteFile};

use crate::accounts::{
    hash_in_parallel, random_secret, stored_password, withdraw_displaced_registrations,
};
use crate::database::execute;
use crate::database::schema::magpie_state;
use crate::store::retry;
use crate::{Actor, PasswordHash, Store, StoreError, Transaction, now};

/// What [`Store::start_up`] has to tell the operator.
///
/// [`Store::start_up`] has an example.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct StartUp {
    /// The entries of the site files that were skipped, and the registrations that gave way.
    pub warnings: Vec<Problem>,
    /// The administrator's password, if one had to be made up. It cannot be shown again.
    pub generated_password: Option<Secret>,
}

impl Store {
    /// Ensures the built-in accounts and applies the site files, in one transaction that sets off
    /// no webhook. If all is as it should be, nothing is written.
    ///
    /// The administrator's password is reset to `password` if it differs. With none given, they
    /// keep theirs, or get a random one.
    ///
    /// ```
    /// # use magpie_store::*;
    /// # let folder = tempfile::tempdir()?;
    /// # let url = DatabaseUrl::sqlite(folder.path().join("magpie.db"));
    /// # let store = Store::open(&url, StoreOptions::default())?;
    /// use magpie_services::{BuiltIns, SiteFile};
    ///
    /// let mut names = BuiltIns::default();
    /// names.administrator = Some("admin".to_owned());
    /// let file = SiteFile::parse("site.yml", b"providers: {stac: {url: 'http://backend', type: api}}")?;
    /// assert!(store.start_up(&names, None, &file)?.generated_password.is_some());
    /// assert!(store.start_up(&names, None, &file)?.generated_password.is_none());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn start_up(
        &self,
        built_ins: &BuiltIns,
        password: Option<&Secret>,
        file: &SiteFile,
    ) -> Result<StartUp, StoreError> {
        let actor = Actor::new("start-up").quiet();
        retry(self.0.options.attempts, || {
            self.write(&actor, |transaction| {
                transaction
                    .check_is_writable()
                    .map_err(|error| self.naming_database(error))?;
                let generated_password = transaction.ensure_accounts(built_ins, password)?;
                let warnings = transaction.apply_site_file(file)?;
                Ok(StartUp {
                    warnings,
                    generated_password,
                })
            })
        })
    }

    fn naming_database(&self, error: StoreError) -> StoreError {
        match error {
            StoreError::Unavailable(cause) => {
                StoreError::unavailable(format!("{}: {cause}", self.0.url))
            }
            other => other,
        }
    }
}

impl Transaction<'_> {
    /// [`Draft::apply_file`](magpie_services::Draft::apply_file), and the passwords of the users
    /// that it creates. A pending registration that has a user's name or address is withdrawn.
    /// Returns the warnings.
    pub fn apply_site_file(&mut self, file: &SiteFile) -> Result<Vec<Problem>, StoreError> {
        let mut applied = self.apply_file(file)?;
        let place = Place::file("site files");
        for line in withdraw_displaced_registrations(self)? {
            applied.warnings.push(place.problem(line));
        }
        let passwords: Vec<_> = applied
            .passwords
            .iter()
            .map(|(_, password)| password)
            .collect();
        let hashes = hash_in_parallel(&passwords)?;
        for ((user, _), hash) in applied.passwords.iter().zip(&hashes) {
            self.put_password(*user, hash)?;
        }
        Ok(applied.warnings)
    }

    /// Runs an update that touches no row. SQLite opens a read-only file without a word, and the
    /// site would otherwise learn of it at its first revocation.
    fn check_is_writable(&mut self) -> Result<(), StoreError> {
        let no_row = magpie_state::table.filter(magpie_state::revision.lt(0));
        let update = diesel::update(no_row).set(magpie_state::revision.eq(0));
        execute!(self.rows()?, update)?;
        Ok(())
    }

    /// Ensures the built-in accounts. Returns the administrator's password if it had to be made up.
    fn ensure_accounts(
        &mut self,
        built_ins: &BuiltIns,
        password: Option<&Secret>,
    ) -> Result<Option<Secret>, StoreError> {
        // Without a password to reset it to, whoever chose that name would keep theirs and become
        // the administrator.
        if password.is_none()
            && let Some(name) = &built_ins.administrator
            && is_ordinary_user(self.policy(), name)
        {
            let cause = "an ordinary user has the administrator's name; \
                         set MAGPIE_ADMIN_USER or MAGPIE_ADMIN_PASSWORD";
            return Err(RuleError::Protected(Kind::User, cause).into());
        }
        self.ensure_built_ins(built_ins)?;
        match self.policy().roles().administrator {
            Some(user) if built_ins.administrator.is_some() => self.ensure_password(user, password),
            _ => Ok(None),
        }
    }

    /// Gives the administrator the wanted password, or else any. Returns it if it had to be made
    /// up.
    fn ensure_password(
        &mut self,
        user: UserId,
        wanted: Option<&Secret>,
    ) -> Result<Option<Secret>, StoreError> {
        match (stored_password(self.rows()?, user)?, wanted) {
            (Some(_), None) => Ok(None),
            (Some(stored), Some(wanted)) if stored.hash.matches(wanted) => Ok(None),
            (stored, Some(wanted)) => {
                if stored.is_some() {
                    self.note("reset the administrator's password from the settings");
                    self.end_sessions(user, now())?;
                }
                self.put_password(user, &PasswordHash::new(wanted)?)?;
                Ok(None)
            }
            (None, None) => {
                let generated = random_secret()?;
                self.put_password(user, &PasswordHash::new(&generated)?)?;
                Ok(Some(generated))
            }
        }
    }
}

/// Whether there is a user of that name who is neither the built-in administrator nor in the
/// administrators' group.
fn is_ordinary_user(policy: &Policy, name: &str) -> bool {
    let Some(user) = policy.user_named(name) else {
        return false;
    };
    let principal = policy.principal(user.id);
    policy.roles().administrator != Some(user.id)
        && principal.is_some_and(|principal| !principal.is_administrator())
}
