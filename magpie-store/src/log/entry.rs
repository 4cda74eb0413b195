//! What an entry of the log says, and who wrote it.

use magpie_core::Change;
use serde::{Deserialize, Serialize};

use super::Subject;

/// One entry of the log.
///
/// [`Store::audit`](crate::Store::audit) has an example.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LogEntry {
    /// Its number. There are no gaps.
    pub revision: u64,
    /// When it was written, in Unix time.
    pub time: u64,
    /// Who wrote it.
    pub actor: String,
    /// See [`Actor::quiet`].
    pub quiet: bool,
    /// What happened.
    pub event: Event,
    /// What it happened to, as that was then.
    pub subject: Subject,
}

/// What a [`LogEntry`] records.
///
/// [`Store::cursor`](crate::Store::cursor) has an example.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Event {
    /// The policy changed.
    Change(Change),
    /// Start-up or an import changed too much to list. Whoever follows the log must read the whole
    /// site again.
    Reload(String),
    /// Something outside the policy changed, such as a password.
    Note(String),
}

/// Who makes a change.
///
/// [`Transaction`](crate::Transaction) has an example.
#[derive(Clone, Debug)]
pub struct Actor {
    pub(super) name: String,
    quiet: bool,
}

impl Actor {
    /// A user or a program, as the audit trail should name them.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            quiet: false,
        }
    }

    /// The same actor, whose changes set off no webhook, and give no mapped grant.
    #[must_use]
    pub fn quiet(self) -> Self {
        Self {
            quiet: true,
            ..self
        }
    }

    pub(crate) fn is_quiet(&self) -> bool {
        self.quiet
    }
}
