//! What is wrong in a site file, and where.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::yaml::Outline;

/// Something wrong in a site file, with the file, the entry and its line. Whether it stops the work
/// depends on where it is returned: as an error, or among the warnings.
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
        let Some(line) = self.place.line() else {
            return Ok(());
        };
        if let Some(slip) = self.place.file.outline.slip_in_entry(line) {
            write!(f, "; {slip}")?;
        }
        write!(f, " (line {line})")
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
    file: Arc<File>,
    entry: Option<EntryNumber>,
}

/// What the places in one file share. Its name alone tells it from another.
struct File {
    name: String,
    outline: Outline,
}

impl PartialEq for File {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for File {}

impl Hash for File {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

impl fmt::Debug for File {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.name, f)
    }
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
        Self::outlined_file(name, Outline::default())
    }

    /// A whole file, whose entries will know their lines.
    pub(super) fn outlined_file(name: &str, outline: Outline) -> Self {
        let name = name.to_owned();
        Self {
            file: Arc::new(File { name, outline }),
            entry: None,
        }
    }

    /// A fault of the whole file, with the slips that may have led to it.
    pub(super) fn fault(&self, cause: String) -> Problem {
        self.problem(self.file.outline.explain(cause))
    }

    /// A warning for each kind of slip in the file.
    pub(super) fn slips(&self) -> Vec<Problem> {
        let slips = self.file.outline.first_slips();
        slips.iter().map(|slip| self.problem(slip)).collect()
    }

    fn line(&self) -> Option<usize> {
        let entry = self.entry?;
        self.file.outline.line_of(entry.section, entry.number - 1)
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
        f.write_str(&self.file.name)?;
        if let Some(EntryNumber { section, number }) = self.entry {
            write!(f, ": {section}, entry {number}")?;
        }
        Ok(())
    }
}
