//! Setting and checking passwords.

use diesel::prelude::*;
use magpie_core::{Secret, Ticket, UserId};

use super::{Letter, LetterKind, PasswordHash, Purpose};
use crate::database::schema::{links, users};
use crate::database::{Connection, execute, narrow, query, signed};
use crate::{Store, StoreError, Transaction, now};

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

    /// Checks the password of the user with that name, or that address if it has an `@`. An unknown
    /// or disabled user takes as much work as a wrong password. An older kind of hash is replaced.
    pub fn verify_password(
        &self,
        login: &str,
        password: &Secret,
    ) -> Result<Option<Verified>, StoreError> {
        let started = now();
        let snapshot = self.refresh()?;
        let policy = snapshot.policy();
        // Nobody has the id 0. It is looked up all the same, so that the time taken tells nothing.
        let user = policy
            .user_by_login(login)
            .map_or(UserId::new(0), |user| user.id);
        let stored = stored_password(&mut *self.connection()?, user)?;
        let Some(StoredPassword {
            hash,
            sessions_from,
        }) = stored
        else {
            std::hint::black_box(PasswordHash::decoy().matches(password));
            return Ok(None);
        };
        let started: u32 = narrow(signed(started))?;
        let ticket = Ticket::new(user, started.max(sessions_from));
        if !hash.matches(password) || ticket.principal(policy).is_none() {
            return Ok(None);
        }
        if !hash.is_current() {
            let current = PasswordHash::new(password)?;
            if let Err(error) = self.replace_hash(user, &hash, &current) {
                tracing::warn!("the older password hash of user {user} stays: {error}");
            }
        }
        Ok(Some(Verified {
            ticket,
            sessions_from,
        }))
    }

    /// Replaces a hash by another of the same password, unless the password has changed meanwhile.
    fn replace_hash(
        &self,
        user: UserId,
        old: &PasswordHash,
        new: &PasswordHash,
    ) -> Result<(), StoreError> {
        let unchanged = users::table
            .find(i64::from(user.get()))
            .filter(users::password_hash.eq(&old.0));
        let update = diesel::update(unchanged).set(users::password_hash.eq(&new.0));
        execute!(self.connection()?, update)?;
        Ok(())
    }
}

impl Transaction<'_> {
    /// Changes a user's password, which ends their sessions and voids any link that could reset it.
    pub fn change_password(&mut self, user: UserId, hash: &PasswordHash) -> Result<(), StoreError> {
        let name = self.editable_user(user)?.name;
        self.note(format!("changed the password of user {name}"));
        self.end_sessions(user, now())?;
        // The links with an address are those that reset a password or change the address.
        let their_links = links::table
            .filter(links::user_id.eq(i64::from(user.get())))
            .filter(links::email.is_not_null());
        execute!(self.rows()?, diesel::delete(their_links))?;
        self.put_password(user, hash)
    }

    /// Gives a user who has just been created their first password.
    pub fn put_password(&mut self, user: UserId, hash: &PasswordHash) -> Result<(), StoreError> {
        let row = users::table.find(i64::from(self.real_user(user)?.id.get()));
        let update = diesel::update(row).set(users::password_hash.eq(&hash.0));
        execute!(self.rows()?, update)?;
        Ok(())
    }
}

#[doc(hidden)]
impl Transaction<'_> {
    /// Mails a link by which a user chooses a new password. None is sent to an unknown or made-up
    /// address, for a disabled or built-in account, or for one that signs in only through an
    /// outside provider.
    pub fn request_password_reset(&mut self, email: &str) -> Result<(), StoreError> {
        let owner = self.policy().user_with_email(email);
        let editable = owner.and_then(|user| self.editable_user(user.id).ok());
        let Some(user) = editable.filter(|user| !user.disabled) else {
            return Ok(());
        };
        let has_password = stored_password(self.rows()?, user.id)?.is_some();
        if !has_password && !self.identities_of(user.id)?.is_empty() {
            return Ok(());
        }
        let link = self.create_link(&Purpose::ResetPassword(user.id, user.email.clone()))?;
        let letter = Letter::new(LetterKind::PasswordReset, &user.name, &user.email);
        self.post(letter.with_link(link))
    }
}

/// A user's hash, and the time from which their tickets count, as one read found them.
pub(crate) struct StoredPassword {
    pub(crate) hash: PasswordHash,
    sessions_from: u32,
}

#[derive(Queryable, Selectable)]
#[diesel(table_name = users)]
struct PasswordRow {
    password_hash: Option<String>,
    sessions_from: i64,
}

/// The user's password, if there is such a user and they have one.
pub(crate) fn stored_password(
    connection: &mut Connection,
    user: UserId,
) -> Result<Option<StoredPassword>, StoreError> {
    let stored = users::table.find(i64::from(user.get()));
    let row = query!(connection, |db| {
        stored.select(PasswordRow::as_select()).first(db).optional()
    })?;
    let Some(PasswordRow {
        password_hash: Some(hash),
        sessions_from,
    }) = row
    else {
        return Ok(None);
    };
    Ok(Some(StoredPassword {
        hash: PasswordHash(hash),
        sessions_from: narrow(sessions_from)?,
    }))
}
