//! What a program supplies so that backends can be listed.

/// Why a backend, or a part of it, could not be listed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub struct SurveyError {
    cause: String,
    status: Option<u16>,
    is_unanswered: bool,
}

impl SurveyError {
    /// An error that names its cause, in one lower-case line.
    pub fn new(cause: impl ToString) -> Self {
        Self {
            cause: cause.to_string(),
            status: None,
            is_unanswered: false,
        }
    }

    /// The error of the document at `target`.
    pub fn at(target: &str, cause: impl std::fmt::Display) -> Self {
        Self::new(format!("{target}: {cause}"))
    }

    /// The error of an answer whose status is not 200.
    pub fn with_status(target: &str, status: u16) -> Self {
        Self {
            status: Some(status),
            ..Self::at(target, format!("the answer has status {status}"))
        }
    }

    /// The error of a request that got no whole answer.
    pub fn unanswered(target: &str, cause: impl std::fmt::Display) -> Self {
        Self {
            is_unanswered: true,
            ..Self::at(target, cause)
        }
    }

    /// Whether the backend may have the document, and give it another time.
    pub(super) fn may_pass(&self) -> bool {
        self.is_unanswered || matches!(self.status, Some(429 | 503 | 504))
    }

    /// The status of the answer, if that is what was wrong.
    pub fn status(&self) -> Option<u16> {
        self.status
    }
}

/// A document of the backend.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fetched {
    /// Its path under the base, after any redirects. Its relative references start from there.
    pub path: String,
    /// Its bytes.
    pub body: Vec<u8>,
}

impl Fetched {
    /// The document that was found at `path`.
    pub fn new(path: String, body: Vec<u8>) -> Self {
        Self { path, body }
    }
}

/// Fetches documents from one backend.
pub trait Fetcher {
    /// The document at `target`, a path and query under the URL `base`. Any status but 200 is an
    /// error.
    fn fetch(&self, base: &str, target: &str, accept: &str) -> Result<Fetched, SurveyError>;

    /// The same for several targets, perhaps at once. The outcomes are in the order of the targets.
    fn fetch_each(
        &self,
        base: &str,
        targets: &[&str],
        accept: &str,
    ) -> Vec<Result<Fetched, SurveyError>> {
        let fetch = |target: &&str| self.fetch(base, target, accept);
        targets.iter().map(fetch).collect()
    }

    /// As [`Fetcher::fetch`], where the credentials in `base` are a key pair for AWS Signature Version 4.
    fn fetch_signed(
        &self,
        _base: &str,
        target: &str,
        _region: &str,
    ) -> Result<Fetched, SurveyError> {
        Err(SurveyError::at(target, "this program cannot sign requests"))
    }

    /// Hears how many nodes have been found so far.
    fn report_progress(&self, _found: usize) {}
}
