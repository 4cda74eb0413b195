//! Sending the mail that waits in the outbox.

mod limits;
mod mailer;
mod templates;
mod transport;

pub(crate) use self::limits::{MailLimit, MailLimits};
pub use self::mailer::Mailer;
