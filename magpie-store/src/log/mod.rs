//! The change log. Snapshots, webhooks and the synchroniser follow it, and people read it as the
//! audit trail.
//!
//! It holds no password, hash or token.

mod cursors;
mod entry;
mod pruning;
mod redaction;
mod rows;
mod subject;
mod summary;

pub use self::entry::{Actor, Event, LogEntry};
pub(crate) use self::redaction::restore;
pub use self::rows::LogFilter;
pub(crate) use self::rows::{append, continues, read};
pub(crate) use self::subject::Transition;
pub use self::subject::{Step, Subject};
