//! The error of a setting, which [`DatabaseUrl`](crate::DatabaseUrl) shares with the programs.

/// A setting that is wrong. The message names it, and never quotes a value that could be a secret.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{name}: {cause}")]
pub struct SettingError {
    name: String,
    cause: String,
}

impl SettingError {
    /// The error of the setting, or settings file, of that name.
    #[doc(hidden)]
    pub fn new(name: impl Into<String>, cause: impl ToString) -> Self {
        Self {
            name: name.into(),
            cause: cause.to_string(),
        }
    }
}
