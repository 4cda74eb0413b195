//! Why the store fails.

use diesel::result::{DatabaseErrorKind, Error as DieselError};
use magpie_core::{ChangeError, NameError};
use magpie_services::RuleError;
use magpie_services::site_file::Problem;

/// Why the store did not do something. A failed write changes nothing.
///
/// ```
/// # use magpie_store::*;
/// # let folder = tempfile::tempdir()?;
/// # let url = DatabaseUrl::sqlite(folder.path().join("magpie.db"));
/// # let store = Store::open(&url, StoreOptions::default())?;
/// let outcome = store.edit(&Actor::new("ann"), |draft| {
///     draft.create_group(&"staff".parse()?, |_| {})?;
///     draft.create_group(&"not/a/name".parse()?, |_| {})
/// });
/// assert!(matches!(outcome, Err(StoreError::Rule(_))));
/// assert!(store.snapshot().policy().group_named("staff").is_none());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    /// The rules of the site forbid the edit.
    #[error(transparent)]
    Rule(#[from] RuleError),
    /// A site file is wrong.
    #[error(transparent)]
    File(#[from] Problem),
    /// The database cannot be reached or written just now. Trying again may help.
    #[error("the database is unavailable: {0}")]
    Unavailable(String),
    /// The database holds something that makes no sense.
    #[error("the database is inconsistent: {0}")]
    Corrupt(String),
    /// The database is Python Magpie's. Nothing in it was touched.
    #[error(
        "this is a Python Magpie database, and nothing in it was touched; point MAGPIE_DB_URL \
         at a new, empty database and run `magpie import --from URL_OF_THIS_ONE`"
    )]
    PythonDatabase,
    /// A later version of Magpie has changed the database.
    #[error("the database was written by a newer version of Magpie ({0}); upgrade this program")]
    Newer(String),
    /// The schema is missing or old, and migration is switched off.
    #[error("the database needs migrating; run `magpie migrate`")]
    NotMigrated,
    /// An import cannot be done.
    #[error("nothing was imported: {0}")]
    Import(String),
    /// The system gave no random bytes or no thread.
    #[error("the system failed: {0}")]
    System(String),
}

impl StoreError {
    pub(crate) fn corrupt(cause: impl ToString) -> Self {
        Self::Corrupt(cause.to_string())
    }

    /// The cause is put on one line, since libpq's messages run over several.
    pub(crate) fn unavailable(cause: impl ToString) -> Self {
        let cause = cause.to_string();
        let words: Vec<_> = cause.split_whitespace().collect();
        Self::Unavailable(words.join(" "))
    }

    /// Tells data that is wrong from a database that is out of reach. This is not a `From`, which
    /// would put diesel's type in the public API.
    pub(crate) fn from_query(error: DieselError) -> Self {
        use DatabaseErrorKind::{
            CheckViolation, ForeignKeyViolation, NotNullViolation, UniqueViolation,
        };
        match error {
            DieselError::DatabaseError(
                UniqueViolation | ForeignKeyViolation | NotNullViolation | CheckViolation,
                _,
            )
            | DieselError::NotFound
            | DieselError::DeserializationError(_) => Self::corrupt(error),
            _ => Self::unavailable(error),
        }
    }
}

impl From<NameError> for StoreError {
    fn from(error: NameError) -> Self {
        Self::Rule(error.into())
    }
}

impl From<ChangeError> for StoreError {
    fn from(error: ChangeError) -> Self {
        Self::corrupt(error)
    }
}
