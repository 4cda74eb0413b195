//! Sending the mail that waits in the outbox.

mod language;
mod limits;
mod mailer;
mod templates;
mod transport;

pub(crate) use self::language::{remember_language, set_language, suggest_language};
pub(crate) use self::limits::{MailLimit, MailLimits};
pub use self::mailer::Mailer;
