//! What is wrong in a site file, and where.

use std::fmt;
use std::sync::Arc;

/// Something wrong in a site file, with the file and the entry. Whether it stops the work depends
/// on where it is returned: as an error, or among the warnings.
///
/// [`SiteFile::add`](crate::SiteFile::add) has an example.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    place: Place,
    cause: String,
    /// Why an entry of a kind that is usually skipped stops the work.
    why_fatal: Option<&'static str>,
}

impl Problem {
    pub(super) fn fatal_because(self, reason: &'static str) -> Self {
        Self {
            why_fatal: Some(reason),
            ..self
        }
    }
}

impl std::error::Error for Problem {}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.place, self.cause)?;
        if let Some(reason) = self.why_fatal {
            write!(f, "; {reason}")?;
        }
        Ok(())
    }
}

/// What is wrong with an entry, for a caller that names the entry in its own way. A problem of a
/// whole file has no such cause.
pub fn entry_cause(problem: &Problem) -> Option<&str> {
    problem.place.entry.is_some().then_some(&problem.cause)
}

/// Where something stands in a site file.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    file: Arc<str>,
    entry: Option<EntryNumber>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct EntryNumber {
    section: &'static str,
    /// Counted from 1, as people do.
    number: usize,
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
            entry: Some(EntryNumber {
                section,
                number: index + 1,
            }),
        }
    }

    /// A problem at this place.
    pub fn problem(&self, cause: impl ToString) -> Problem {
        Problem {
            place: self.clone(),
            cause: cause.to_string(),
            why_fatal: None,
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        if let Some(EntryNumber { section, number }) = self.entry {
            write!(f, ": {section}, entry {number}")?;
        }
        Ok(())
    }
}
