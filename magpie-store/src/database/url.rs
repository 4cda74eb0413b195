//! The address of a database, which is never shown with its password.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use magpie_core::Secret;

use crate::SettingError;

/// Where the database is: `sqlite:///abs/file`, `sqlite://relative/file` or `postgresql://…`. It
/// prints without its password.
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
        let mut text = text.to_owned();
        for password in passwords_in(url.expose()) {
            // libpq cuts a password at an unescaped `@` or `/`, and may quote any piece of it.
            for piece in std::iter::once(password).chain(password.split(['@', '/'])) {
                // Masking one or two characters would garble the message and hide nothing.
                if piece.len() > 2 {
                    text = text.replace(piece, "***");
                }
            }
        }
        text
    }
}

/// The passwords of a PostgreSQL URL: the one before the host, and the one in the query.
fn passwords_in(url: &str) -> impl Iterator<Item = &str> {
    let (_, rest) = url.split_once("://").unwrap_or_default();
    let in_authority = rest
        .rsplit_once('@')
        .and_then(|(credentials, _)| credentials.split_once(':'))
        .map(|(_, password)| password);
    let in_query = rest
        .split_once("password=")
        .map(|(_, rest)| before(rest, '&'));
    in_authority.into_iter().chain(in_query)
}

/// `text` up to the first `end`, or all of it.
fn before(text: &str, end: char) -> &str {
    text.split_once(end).map_or(text, |(start, _)| start)
}

impl FromStr for DatabaseUrl {
    type Err = SettingError;

    fn from_str(text: &str) -> Result<Self, SettingError> {
        let (scheme, rest) = text.split_once("://").unwrap_or_default();
        // SQLAlchemy names its driver in the scheme, as in `postgresql+psycopg2`.
        match before(scheme, '+') {
            "sqlite" if !rest.is_empty() && rest != ":memory:" => Ok(Self::sqlite(rest)),
            "postgresql" | "postgres" => {
                let url = Secret::new(format!("postgresql://{rest}"));
                Ok(Self(Location::Postgres(url)))
            }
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
                let after_credentials = url.expose().rsplit('@').next().unwrap_or_default();
                let place = after_credentials.trim_start_matches("postgresql://");
                // The query is left out, since it may hold the password too.
                write!(f, "postgresql://{}", before(place, '?'))
            }
        }
    }
}

impl fmt::Debug for DatabaseUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
