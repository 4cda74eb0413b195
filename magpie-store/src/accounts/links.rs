//! One-time links.

use diesel::prelude::*;
use magpie_core::{GroupId, UserId, UserStatus};
use magpie_services::{Kind, RuleError};
use sha2::{Digest, Sha256};

use super::{Letter, LetterKind, RegistrationSteps};
use crate::database::schema::links;
use crate::database::{Connection, narrow, query, signed};
use crate::{PasswordHash, Store, StoreError, Transaction, now};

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

#[derive(Insertable, Queryable)]
#[diesel(table_name = links)]
pub(super) struct Row {
    pub(super) token: String,
    purpose: String,
    user_id: Option<i64>,
    group_id: Option<i64>,
    registration: Option<String>,
    email: Option<String>,
    created_at: i64,
}

pub(super) fn digest(secret: &str) -> String {
    hex::encode(Sha256::digest(secret))
}

impl Row {
    fn new(token: &str, purpose: &Purpose, created: u64) -> Self {
        let (word, user, group, registration, email) = match purpose {
            Purpose::WebhookCallback(user) => ("callback", Some(user), None, None, None),
            Purpose::Confirm(name) => ("confirm", None, None, Some(name), None),
            Purpose::Approve(name) => ("approve", None, None, Some(name), None),
            Purpose::Decline(name) => ("decline", None, None, Some(name), None),
            Purpose::AcceptTerms(user, group) => ("terms", Some(user), Some(group), None, None),
            Purpose::ResetPassword(user, email) => ("reset", Some(user), None, None, Some(email)),
            Purpose::ChangeEmail(user, email) => ("email", Some(user), None, None, Some(email)),
        };
        Self {
            token: if email.is_some() {
                digest(token)
            } else {
                token.to_owned()
            },
            purpose: word.to_owned(),
            user_id: user.map(|id| id.get().into()),
            group_id: group.map(|id| id.get().into()),
            registration: registration.cloned(),
            email: email.cloned(),
            created_at: signed(created),
        }
    }

    pub(super) fn purpose(&self) -> Result<Purpose, StoreError> {
        let (user, group) = (
            UserId::new(narrow(self.user_id.unwrap_or(0))?),
            GroupId::new(narrow(self.group_id.unwrap_or(0))?),
        );
        let text = self
            .registration
            .clone()
            .or(self.email.clone())
            .unwrap_or_default();
        Ok(match self.purpose.as_str() {
            "callback" => Purpose::WebhookCallback(user),
            "confirm" => Purpose::Confirm(text),
            "approve" => Purpose::Approve(text),
            "decline" => Purpose::Decline(text),
            "terms" => Purpose::AcceptTerms(user, group),
            "reset" => Purpose::ResetPassword(user, text),
            "email" => Purpose::ChangeEmail(user, text),
            other => return Err(StoreError::Newer(format!("a link is for {other:?}"))),
        })
    }
}

fn find(connection: &mut Connection, token: &str) -> Result<Option<Row>, StoreError> {
    let plain = links::token.eq(token).and(links::email.is_null());
    let row = links::table.filter(plain.or(links::token.eq(digest(token))));
    query!(connection, |db| row.clone().first(db).optional())
}

#[doc(hidden)]
impl Store {
    /// The unused link with that token, which is a UUID in lower case.
    pub fn link(&self, token: &str) -> Result<Option<Link>, StoreError> {
        let oldest = signed(now().saturating_sub(self.0.options.link_lifetime));
        let link = |row: Row| {
            Ok(Link {
                purpose: row.purpose()?,
                is_expired: row.created_at < oldest,
            })
        };
        find(&mut *self.connection()?, token)?.map(link).transpose()
    }

    /// The memberships that wait for their terms to be accepted: those of one user, or else everyone's.
    pub fn pending_memberships(
        &self,
        user: Option<UserId>,
    ) -> Result<Vec<(UserId, GroupId)>, StoreError> {
        let (first, last) = user.map_or((0, i64::MAX), |id| (id.get().into(), id.get().into()));
        let rows = links::table.filter(
            links::user_id
                .between(first, last)
                .and(links::group_id.is_not_null()),
        );
        let pairs = rows
            .select((
                links::user_id.assume_not_null(),
                links::group_id.assume_not_null(),
            ))
            .distinct();
        let pairs: Vec<(i64, i64)> = query!(self.connection()?, |db| pairs.load(db))?;
        pairs
            .into_iter()
            .map(|(user, group)| Ok((UserId::new(narrow(user)?), GroupId::new(narrow(group)?))))
            .collect()
    }
}

#[doc(hidden)]
impl Transaction<'_> {
    /// Makes a link, and returns its token.
    pub fn create_link(&mut self, purpose: &Purpose) -> Result<String, StoreError> {
        let token = uuid::Uuid::new_v4().to_string();
        self.put_link(&token, purpose, now()).map(|()| token)
    }

    pub(crate) fn put_link(
        &mut self,
        token: &str,
        purpose: &Purpose,
        created: u64,
    ) -> Result<(), StoreError> {
        let row = Row::new(token, purpose, created);
        query!(self.rows()?, |db| diesel::insert_into(links::table)
            .values(&row)
            .execute(db))
        .map(drop)
    }

    /// Uses a link up, and does what it is for. Whether it has expired, and who may follow it, is for the caller to
    /// check. `password` is needed by a link that resets one.
    pub fn follow_link(
        &mut self,
        token: &str,
        steps: RegistrationSteps,
        password: Option<&PasswordHash>,
    ) -> Result<(), StoreError> {
        let missing = || RuleError::Missing(Kind::Token, "link".to_owned());
        let row = find(self.rows()?, token)?.ok_or_else(missing)?;
        query!(self.rows()?, |db| diesel::delete(
            links::table.find(&row.token)
        )
        .execute(db))?;
        match row.purpose()? {
            Purpose::WebhookCallback(user) => Ok(self.set_status(user, UserStatus::WebhookError)?),
            Purpose::Confirm(name) => self.confirm_registration(&name, steps),
            Purpose::Approve(name) => self.approve_registration(&name, steps),
            Purpose::Decline(name) => self.decline_registration(&name),
            Purpose::AcceptTerms(user, group) => self.accept_terms(user, group),
            Purpose::ChangeEmail(user, email) => self.set_email(user, &email.parse()?),
            Purpose::ResetPassword(user, email) => {
                let is_current = self
                    .real_user(user)
                    .is_ok_and(|user| user.email == email && !user.disabled);
                self.change_password(user, password.filter(|_| is_current).ok_or_else(missing)?)
            }
        }
    }

    /// Mails a link by which a user chooses a new password. Nothing happens for an unknown address, for a disabled or
    /// built-in account, or for one that signs in only through an outside provider.
    pub fn request_password_reset(&mut self, email: &str) -> Result<(), StoreError> {
        let user = self
            .policy()
            .user_with_email(email)
            .and_then(|user| self.editable_user(user.id).ok());
        let Some(user) = user.filter(|user| !user.disabled) else {
            return Ok(());
        };
        if crate::credentials::stored_password(self.rows()?, user.id)?.is_none()
            && !self.identities_of(user.id)?.is_empty()
        {
            return Ok(());
        }
        let links = vec![self.create_link(&Purpose::ResetPassword(user.id, user.email.clone()))?];
        self.post(Letter {
            links,
            ..Letter::new(LetterKind::PasswordReset, &user.name, &user.email)
        })
    }

    /// Mails a link to a new address, which becomes the user's once it is followed.
    pub fn request_email_change(
        &mut self,
        user: UserId,
        email: &magpie_core::Email,
    ) -> Result<(), StoreError> {
        self.check_not_pending(None, Some(email))?;
        let mut trial = magpie_services::Draft::new(self.site().clone());
        trial.set_email(user, email)?;
        let earlier = links::table.filter(
            links::user_id
                .eq(i64::from(user.get()))
                .and(links::purpose.eq("email")),
        );
        query!(self.rows()?, |db| diesel::delete(earlier).execute(db))?;
        let links = vec![self.create_link(&Purpose::ChangeEmail(user, email.to_string()))?];
        self.post(Letter {
            links,
            ..Letter::new(
                LetterKind::EmailChange,
                &self.real_user(user)?.name,
                email.as_str(),
            )
        })
    }
}
