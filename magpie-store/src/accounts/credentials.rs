//! Setting and checking passwords.

use diesel::prelude::*;
use magpie_core::{Secret, Ticket, UserId};

use crate::database::schema::{links, users};
use crate::database::{Connection, narrow, query};
use crate::{PasswordHash, Store, StoreError, Transaction, now};

/// Proof that a password was right.
///
/// [`Store::write`] has an example.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Verified {
    /// A ticket for the user, dated so that any later change of password voids it.
    pub ticket: Ticket,
    /// The proof holds for as long as the user's `sessions_from` stays at this value.
    pub sessions_from: u32,
}

impl Store {
    /// Checks a new password against the rules, and hashes it.
    pub fn hash_password(&self, password: &Secret) -> Result<PasswordHash, StoreError> {
        self.rules().check_password(password)?;
        PasswordHash::new(password)
    }

    /// Checks the password of the user with that name, or that address if it has an `@`. An unknown or disabled user
    /// takes as much work as a wrong password. An older kind of hash is replaced.
    pub fn verify_password(
        &self,
        login: &str,
        password: &Secret,
    ) -> Result<Option<Verified>, StoreError> {
        let (started, snapshot) = (now(), self.refresh()?);
        let policy = snapshot.policy();
        let id = policy
            .user_by_login(login)
            .map_or(UserId::new(0), |user| user.id);
        let (hash, sessions_from) = stored_password(&mut *self.connection()?, id)?.unzip();
        let hash = hash.unwrap_or_else(PasswordHash::decoy);
        let ticket = Ticket::new(
            id,
            narrow::<u32>(crate::database::signed(started))?.max(sessions_from.unwrap_or(0)),
        );
        if !hash.matches(password) || ticket.principal(policy).is_none() {
            return Ok(None);
        }
        if !hash.is_current() {
            let unchanged = users::table
                .find(i64::from(id.get()))
                .filter(users::password_hash.eq(&hash.0));
            let upgrade = diesel::update(unchanged)
                .set(users::password_hash.eq(PasswordHash::new(password)?.0));
            if let Err(error) = self
                .connection()
                .and_then(|mut connection| query!(connection, |db| upgrade.execute(db)))
            {
                tracing::warn!("the older password hash of user {id} stays: {error}");
            }
        }
        Ok(sessions_from.map(|sessions_from| Verified {
            ticket,
            sessions_from,
        }))
    }
}

/// The user's hash, and the time from which their tickets count.
pub(crate) fn stored_password(
    connection: &mut Connection,
    id: UserId,
) -> Result<Option<(PasswordHash, u32)>, StoreError> {
    let row = users::table
        .find(i64::from(id.get()))
        .select((users::password_hash, users::sessions_from));
    match query!(connection, |db| row
        .first::<(Option<String>, i64)>(db)
        .optional())?
    {
        Some((Some(hash), sessions_from)) => Ok(Some((PasswordHash(hash), narrow(sessions_from)?))),
        _ => Ok(None),
    }
}

impl Transaction<'_> {
    /// Changes a user's password, which ends their sessions and voids any link that could reset it.
    pub fn change_password(&mut self, user: UserId, hash: &PasswordHash) -> Result<(), StoreError> {
        let name = self.editable_user(user)?.name;
        self.note(format!("changed the password of user {name}"));
        self.end_sessions(user, now())?;
        let theirs = links::table.filter(
            links::user_id
                .eq(i64::from(user.get()))
                .and(links::email.is_not_null()),
        );
        query!(self.rows()?, |db| diesel::delete(theirs).execute(db))?;
        self.put_password(user, hash)
    }

    /// Gives a user who has just been created their first password.
    pub fn put_password(&mut self, user: UserId, hash: &PasswordHash) -> Result<(), StoreError> {
        let row = users::table.find(i64::from(self.real_user(user)?.id.get()));
        query!(self.rows()?, |db| diesel::update(row)
            .set(users::password_hash.eq(&hash.0))
            .execute(db))
        .map(drop)
    }
}
