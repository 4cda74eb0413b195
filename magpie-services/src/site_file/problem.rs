use std::fmt;
use std::sync::Arc;

/// Something wrong in a site file, with the file and the entry. Whether it stops the work depends on where it is
/// returned: as an error, or among the warnings.
///
/// [`SiteFile::add`](crate::SiteFile::add) has an example.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {cause}")]
pub struct Problem {
    place: Place,
    cause: String,
}

/// Where something stands in a site file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    file: Arc<str>,
    /// The section, and the entry's number in it.
    entry: Option<(&'static str, usize)>,
}

impl Place {
    /// A whole file.
    pub fn file(name: &str) -> Self {
        Self {
            file: name.into(),
            entry: None,
        }
    }

    pub(super) fn entry(&self, section: &'static str, index: usize) -> Self {
        Self {
            file: Arc::clone(&self.file),
            entry: Some((section, index + 1)),
        }
    }

    /// A problem at this place.
    pub fn problem(&self, cause: impl ToString) -> Problem {
        Problem {
            place: self.clone(),
            cause: cause.to_string(),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        self.entry.map_or(Ok(()), |(section, number)| {
            write!(f, ": {section}, entry {number}")
        })
    }
}
