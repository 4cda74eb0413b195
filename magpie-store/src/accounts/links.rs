//! One-time links.

use diesel::prelude::*;
use magpie_core::{GroupId, UserId};

use super::secrets::digest;
use crate::database::schema::links;
use crate::database::{Connection, execute, narrow, query, signed};
use crate::{Store, StoreError, Transaction, now};

/// A link that has not been used.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Link {
    /// What following it does.
    pub purpose: Purpose,
    /// Whether it is older than links may be.
    pub is_expired: bool,
}

/// What following a link does.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// Says that a webhook's receiver failed for this user.
    WebhookCallback(UserId),
    /// Confirms the address of the registration of that name.
    Confirm(String),
    /// Approves the registration of that name.
    Approve(String),
    /// Declines the registration of that name.
    Decline(String),
    /// Accepts a group's terms.
    AcceptTerms(UserId, GroupId),
    /// Lets the user choose a password, while their address is still this one.
    ResetPassword(UserId, String),
    /// Makes this the user's address.
    ChangeEmail(UserId, String),
}

#[doc(hidden)]
impl Store {
    /// The unused link with that token, which is a UUID in lower case.
    pub fn link(&self, token: &str) -> Result<Option<Link>, StoreError> {
        let oldest = signed(now().saturating_sub(self.0.options.link_lifetime));
        let Some(row) = LinkRow::find(&mut *self.connection()?, token)? else {
            return Ok(None);
        };
        Ok(Some(Link {
            purpose: row.purpose()?,
            is_expired: row.created_at < oldest,
        }))
    }

    /// The memberships that wait for their terms to be accepted: those of one user, or else
    /// everyone's.
    pub fn pending_memberships(
        &self,
        user: Option<UserId>,
    ) -> Result<Vec<(UserId, GroupId)>, StoreError> {
        let user = user.map(|id| i64::from(id.get()));
        let invitations = links::table
            .filter(links::user_id.between(user.unwrap_or(0), user.unwrap_or(i64::MAX)))
            .filter(links::group_id.is_not_null())
            .select((
                links::user_id.assume_not_null(),
                links::group_id.assume_not_null(),
            ))
            .distinct();
        let rows: Vec<InvitationRow> = query!(self.connection()?, |db| invitations.load(db))?;
        let mut pending = Vec::new();
        for row in rows {
            let user = UserId::new(narrow(row.user_id)?);
            let group = GroupId::new(narrow(row.group_id)?);
            pending.push((user, group));
        }
        Ok(pending)
    }
}

#[doc(hidden)]
impl Transaction<'_> {
    /// Makes a link, and returns its token.
    pub fn create_link(&mut self, purpose: &Purpose) -> Result<String, StoreError> {
        let token = uuid::Uuid::new_v4().to_string();
        self.put_link(&token, purpose, now())?;
        Ok(token)
    }

    pub(crate) fn put_link(
        &mut self,
        token: &str,
        purpose: &Purpose,
        created: u64,
    ) -> Result<(), StoreError> {
        let row = LinkRow::new(token, purpose, created);
        execute!(self.rows()?, diesel::insert_into(links::table).values(row))?;
        Ok(())
    }

    /// Deletes the link with that token, if there is one, and returns what it was for.
    pub(super) fn take_link(&mut self, token: &str) -> Result<Option<Purpose>, StoreError> {
        let Some(row) = LinkRow::find(self.rows()?, token)? else {
            return Ok(None);
        };
        execute!(self.rows()?, diesel::delete(links::table.find(&row.token)))?;
        Ok(Some(row.purpose()?))
    }
}

#[derive(Queryable)]
struct InvitationRow {
    user_id: i64,
    group_id: i64,
}

#[derive(Default, Insertable, Queryable)]
#[diesel(table_name = links)]
pub(super) struct LinkRow {
    /// The token itself, or its digest if the link has an `email`.
    pub(super) token: String,
    purpose: String,
    user_id: Option<i64>,
    group_id: Option<i64>,
    registration: Option<String>,
    email: Option<String>,
    created_at: i64,
}

impl LinkRow {
    fn new(token: &str, purpose: &Purpose, created: u64) -> Self {
        let mut row = Self {
            token: token.to_owned(),
            purpose: purpose.word().to_owned(),
            created_at: signed(created),
            ..Self::default()
        };
        match purpose {
            Purpose::WebhookCallback(user) => row.user_id = Some(user.get().into()),
            Purpose::Confirm(name) | Purpose::Approve(name) | Purpose::Decline(name) => {
                row.registration = Some(name.clone());
            }
            Purpose::AcceptTerms(user, group) => {
                row.user_id = Some(user.get().into());
                row.group_id = Some(group.get().into());
            }
            Purpose::ResetPassword(user, email) | Purpose::ChangeEmail(user, email) => {
                // Whoever has one of these tokens can take the account over.
                row.token = digest(token);
                row.user_id = Some(user.get().into());
                row.email = Some(email.clone());
            }
        }
        row
    }

    /// The row of a token. A stored digest is not accepted in place of its token.
    fn find(connection: &mut Connection, token: &str) -> Result<Option<Self>, StoreError> {
        let stored_plain = links::token.eq(token).and(links::email.is_null());
        let stored_hashed = links::token.eq(digest(token));
        let row = links::table.filter(stored_plain.or(stored_hashed));
        query!(connection, |db| row.first(db).optional())
    }

    pub(super) fn purpose(&self) -> Result<Purpose, StoreError> {
        let user = UserId::new(narrow(self.user_id.unwrap_or(0))?);
        let group = GroupId::new(narrow(self.group_id.unwrap_or(0))?);
        let name = self.registration.clone().unwrap_or_default();
        let email = self.email.clone().unwrap_or_default();
        Ok(match self.purpose.as_str() {
            "callback" => Purpose::WebhookCallback(user),
            "confirm" => Purpose::Confirm(name),
            "approve" => Purpose::Approve(name),
            "decline" => Purpose::Decline(name),
            "terms" => Purpose::AcceptTerms(user, group),
            "reset" => Purpose::ResetPassword(user, email),
            "email" => Purpose::ChangeEmail(user, email),
            other => return Err(StoreError::Newer(format!("a link is for {other:?}"))),
        })
    }
}

impl Purpose {
    /// What stands for it in the column `purpose`.
    fn word(&self) -> &'static str {
        match self {
            Self::WebhookCallback(_) => "callback",
            Self::Confirm(_) => "confirm",
            Self::Approve(_) => "approve",
            Self::Decline(_) => "decline",
            Self::AcceptTerms(..) => "terms",
            Self::ResetPassword(..) => "reset",
            Self::ChangeEmail(..) => "email",
        }
    }
}
