//! Mail, as it waits in the outbox. The server gives it its wording when it sends it.

use magpie_core::Policy;
use serde::{Deserialize, Serialize};

use super::addresses::has_made_up_address;
use crate::database::{Connection, to_json};
use crate::{Store, StoreError, Transaction};

/// A mail to send. It has no `Debug`, since its links are secrets.
#[derive(Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Letter {
    /// Which mail it is.
    pub kind: LetterKind,
    /// The name of the user whom it is about.
    pub user_name: String,
    /// Their address.
    pub email: String,
    /// The tokens of its one-time links: none, one, or approve and decline.
    pub links: Vec<String>,
    /// The name and the terms of the group that it is about.
    pub group: Option<(String, String)>,
    /// The request for access that it is about.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub request: Option<RequestNews>,
}

/// What a letter says of a request for access.
#[derive(Clone, Serialize, Deserialize)]
pub struct RequestNews {
    /// The name of the user who asked.
    pub requester: String,
    /// What they asked for.
    pub subject: String,
    /// Their reason, or the word that came with the answer.
    pub text: String,
    /// The end of the access that was given, if it has one.
    pub until: Option<String>,
}

/// The mails that Magpie sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum LetterKind {
    /// Asks an applicant to confirm their address.
    Submission,
    /// Asks an administrator to approve or decline.
    Approval,
    /// Tells the applicant that their account exists.
    Approved,
    /// Tells the applicant that they were declined.
    Declined,
    /// Tells an administrator of a new account.
    Notify,
    /// Asks a user to accept a group's terms.
    Terms,
    /// Tells them that they are a member.
    TermsAccepted,
    /// Lets a user choose a new password.
    PasswordReset,
    /// Asks a user to confirm a new address.
    EmailChange,
    /// Asks a steward or an administrator to answer a request for access.
    AccessAsked,
    /// Tells a user that their request was approved.
    AccessApproved,
    /// Tells them that it was declined.
    AccessDeclined,
}

impl Letter {
    /// The outbox queue in which letters wait.
    pub const QUEUE: &str = "mail";

    /// A letter with no link and no group.
    pub fn new(kind: LetterKind, user_name: &str, email: &str) -> Self {
        Self {
            kind,
            user_name: user_name.to_owned(),
            email: email.to_owned(),
            links: Vec::new(),
            group: None,
            request: None,
        }
    }

    /// Whether a letter from the outbox may leave. One that an earlier version queued may be for a
    /// made-up address.
    pub fn may_leave(&self, store: &Store) -> Result<bool, StoreError> {
        let snapshot = store.snapshot();
        self.has_reader(&mut *store.connection()?, snapshot.policy())
    }

    /// Whether the letter goes anywhere but to an address that was made up for its user.
    fn has_reader(&self, connection: &mut Connection, policy: &Policy) -> Result<bool, StoreError> {
        let is_for_staff = matches!(self.kind, LetterKind::Approval | LetterKind::Notify);
        // An address that is no user's was typed by an applicant, or by a user who wants it.
        let owner = policy.user_with_email(&self.email);
        if !is_for_staff
            && let Some(owner) = owner
            && has_made_up_address(connection, owner)?
        {
            tracing::warn!(
                user = owner.name,
                kind = ?self.kind,
                "a mail is dropped, since its user was given no address"
            );
            return Ok(false);
        }
        Ok(true)
    }

    pub(super) fn with_link(mut self, token: String) -> Self {
        self.links.push(token);
        self
    }
}

impl Transaction<'_> {
    /// Queues a letter, which is sent only if this transaction commits. One for a made-up address is
    /// dropped.
    pub(crate) fn post(&mut self, letter: Letter) -> Result<(), StoreError> {
        let policy = self.policy().clone();
        if letter.has_reader(self.rows()?, &policy)? {
            self.enqueue(Letter::QUEUE, &to_json(&letter)?)?;
        }
        Ok(())
    }
}
