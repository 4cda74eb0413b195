//! What the server does to the database each time that it starts.

use diesel::prelude::*;
use magpie_core::{Secret, UserId};
use magpie_services::site_file::Problem;
use magpie_services::{BuiltIns, Kind, RuleError, SiteFile};

use crate::credentials::stored_password;
use crate::database::query;
use crate::database::schema::magpie_state;
use crate::store::retry;
use crate::{Actor, PasswordHash, Store, StoreError, Transaction, now, random_secret};

/// What [`Store::start_up`] has to tell the operator.
///
/// [`Store::start_up`] has an example.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct StartUp {
    /// The entries of the site files that were skipped.
    pub warnings: Vec<Problem>,
    /// The administrator's password, if one had to be made up. It cannot be shown again.
    pub generated_password: Option<Secret>,
}

impl Store {
    /// Ensures the built-in accounts and applies the site files, in one transaction that sets off no webhook. If all is
    /// as it should be, nothing is written.
    ///
    /// The administrator's password is reset to `password` if it differs. With none given, they keep theirs, or get a
    /// random one.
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
        retry(self.0.options.attempts, || {
            self.write(&Actor::new("start-up").quiet(), |transaction| {
                transaction.check_is_writable().map_err(|error| self.naming_database(error))?;
                let policy = transaction.policy();
                let existing =
                    built_ins.administrator.as_ref().and_then(|name| policy.principal(policy.user_named(name)?.id));
                if password.is_none()
                    && existing.is_some_and(|user| {
                        !user.is_administrator() && policy.roles().administrator != user.user().map(|it| it.id)
                    })
                {
                    let cause =
                        "an ordinary user has the administrator's name; set MAGPIE_ADMIN_USER or MAGPIE_ADMIN_PASSWORD";
                    return Err(RuleError::Protected(Kind::User, cause).into());
                }
                transaction.ensure_built_ins(built_ins)?;
                let administrator =
                    transaction.policy().roles().administrator.filter(|_| built_ins.administrator.is_some());
                let generated = administrator.map(|id| transaction.ensure_password(id, password)).transpose()?;
                Ok(StartUp { warnings: transaction.apply_site_file(file)?, generated_password: generated.flatten() })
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
    /// SQLite opens a read-only file without a word, and the site would learn of it at its first revocation.
    fn check_is_writable(&mut self) -> Result<(), StoreError> {
        let no_row = magpie_state::table.filter(magpie_state::revision.lt(0));
        query!(self.rows()?, |db| diesel::update(no_row)
            .set(magpie_state::revision.eq(0))
            .execute(db))
        .map(drop)
    }

    /// [`Draft::apply_file`](magpie_services::Draft::apply_file), and the passwords of the users that it creates.
    /// Returns the warnings.
    pub fn apply_site_file(&mut self, file: &SiteFile) -> Result<Vec<Problem>, StoreError> {
        let applied = self.apply_file(file)?;
        let threads = std::thread::available_parallelism()
            .map_or(1, usize::from)
            .min(8);
        let shares = applied
            .passwords
            .chunks(applied.passwords.len().div_ceil(threads).max(1));
        let hash_all = |share: &[(UserId, Secret)]| {
            share
                .iter()
                .map(|(id, it)| Ok((*id, PasswordHash::new(it)?)))
                .collect()
        };
        let hashed: Vec<Result<Vec<_>, StoreError>> = std::thread::scope(|scope| {
            let workers: Vec<_> = shares
                .map(|share| scope.spawn(move || hash_all(share)))
                .collect();
            let failed = |_| Err(StoreError::System("hashing failed".to_owned()));
            workers
                .into_iter()
                .map(|worker| worker.join().unwrap_or_else(failed))
                .collect()
        });
        for share in hashed {
            share?
                .iter()
                .try_for_each(|(user, hash)| self.put_password(*user, hash))?;
        }
        Ok(applied.warnings)
    }

    /// Returns the password if it had to be made up.
    fn ensure_password(
        &mut self,
        user: UserId,
        wanted: Option<&Secret>,
    ) -> Result<Option<Secret>, StoreError> {
        match (stored_password(self.rows()?, user)?, wanted) {
            (Some(_), None) => Ok(None),
            (Some((hash, _)), Some(wanted)) if hash.matches(wanted) => Ok(None),
            (stored, Some(wanted)) => {
                if stored.is_some() {
                    self.note("reset the administrator's password from the settings");
                    self.end_sessions(user, now())?;
                }
                self.put_password(user, &PasswordHash::new(wanted)?)
                    .map(|()| None)
            }
            (None, None) => {
                let generated = random_secret()?;
                self.put_password(user, &PasswordHash::new(&generated)?)
                    .map(|()| Some(generated))
            }
        }
    }
}
