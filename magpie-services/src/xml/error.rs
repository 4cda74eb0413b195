//! The error of a document.

/// A document that cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("malformed XML: {0}")]
pub(crate) struct XmlError(String);

impl XmlError {
    pub(crate) fn new(cause: impl ToString) -> Self {
        Self(crate::refusal::excerpt(&cause.to_string()))
    }
}
