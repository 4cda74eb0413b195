use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use magpie_core::Secret;

use crate::SettingError;

/// Where the database is: `sqlite:///abs/file`, `sqlite://relative/file` or `postgresql://…`. It prints without its
/// password.
///
/// ```
/// let url: magpie_store::DatabaseUrl = "postgresql://magpie:secret@db/magpie".parse()?;
/// assert_eq!(url.to_string(), "postgresql://db/magpie");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct DatabaseUrl(pub(super) Location);

#[derive(Clone)]
pub(super) enum Location {
    Sqlite(PathBuf),
    Postgres(Secret),
}

impl DatabaseUrl {
    /// The SQLite file at `path`.
    pub fn sqlite(path: impl Into<PathBuf>) -> Self {
        Self(Location::Sqlite(path.into()))
    }

    /// Whether several machines can share it.
    pub fn is_postgres(&self) -> bool {
        matches!(self.0, Location::Postgres(_))
    }

    /// `text` without this URL's password, which libpq quotes when it cannot parse it.
    pub(super) fn redact(&self, text: &str) -> String {
        let Location::Postgres(url) = &self.0 else {
            return text.to_owned();
        };
        let rest = url.expose().split_once("://").unwrap_or_default().1;
        let in_authority = rest
            .rsplit_once('@')
            .and_then(|(user, _)| user.split_once(':'))
            .map(|(_, it)| it);
        let in_query = rest
            .split_once("password=")
            .and_then(|(_, rest)| rest.split('&').next());
        let passwords = in_authority
            .into_iter()
            .chain(in_query)
            .flat_map(|it| [it].into_iter().chain(it.split(['@', '/'])));
        passwords
            .filter(|it| it.len() > 2)
            .fold(text.to_owned(), |text, password| {
                text.replace(password, "***")
            })
    }
}

impl FromStr for DatabaseUrl {
    type Err = SettingError;

    fn from_str(text: &str) -> Result<Self, SettingError> {
        // SQLAlchemy names its driver in the scheme, as in `postgresql+psycopg2`.
        match text
            .split_once("://")
            .map(|(scheme, rest)| (scheme.split('+').next().unwrap_or(scheme), rest))
        {
            Some(("sqlite", path)) if !path.is_empty() && path != ":memory:" => {
                Ok(Self::sqlite(path))
            }
            Some(("postgresql" | "postgres", rest)) => Ok(Self(Location::Postgres(Secret::new(
                format!("postgresql://{rest}"),
            )))),
            _ => Err(SettingError::new(
                "MAGPIE_DB_URL",
                "expected sqlite://FILE or postgresql://USER:PASSWORD@HOST/NAME",
            )),
        }
    }
}

impl fmt::Display for DatabaseUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Location::Sqlite(path) => write!(f, "sqlite://{}", path.display()),
            Location::Postgres(url) => {
                let place = url
                    .expose()
                    .rsplit(['@'])
                    .next()
                    .unwrap_or_default()
                    .trim_start_matches("postgresql://");
                write!(
                    f,
                    "postgresql://{}",
                    place.split('?').next().unwrap_or_default()
                )
            }
        }
    }
}

impl fmt::Debug for DatabaseUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
