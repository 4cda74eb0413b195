//! Telling an address that was made up for a user from one that is theirs.
//!
//! A user who is given none gets `NAME@mail.com`, which may be a stranger's mailbox. An address of
//! that form counts as made up while `NAME` is the user's name, unless a row says otherwise. A row
//! is written when the address is chosen on purpose, and when the user is renamed.

use diesel::prelude::*;
use magpie_core::{User, UserId};
use magpie_services::program::default_email;

use crate::database::schema::address_origins;
use crate::database::{Connection, execute, query};
use crate::{StoreError, Transaction};

#[derive(Insertable)]
#[diesel(table_name = address_origins)]
struct OriginRow<'a> {
    user_id: i64,
    email: &'a str,
    is_made_up: bool,
}

/// Whether nothing shows that the user reads the mail to their address.
pub(super) fn has_made_up_address(
    connection: &mut Connection,
    user: &User,
) -> Result<bool, StoreError> {
    if !has_default_form(&user.email) {
        return Ok(is_nowhere(&user.email));
    }
    let noted = address_origins::table
        .find(i64::from(user.id.get()))
        .filter(address_origins::email.eq(&user.email))
        .select(address_origins::is_made_up);
    let noted = query!(connection, |db| noted.first(db).optional())?;
    Ok(noted.unwrap_or_else(|| user.email.eq_ignore_ascii_case(&default_email(&user.name))))
}

/// Whether the address is under `.invalid`, as is that of an outside identity which brought none.
fn is_nowhere(email: &str) -> bool {
    email
        .rsplit_once('.')
        .is_some_and(|(_, top)| top.eq_ignore_ascii_case("invalid"))
}

fn has_default_form(email: &str) -> bool {
    email
        .split_once('@')
        .is_some_and(|(name, _)| email.eq_ignore_ascii_case(&default_email(name)))
}

impl Transaction<'_> {
    /// Notes that the user's present address was chosen for them on purpose.
    pub(super) fn note_chosen_address(&mut self, user: UserId) -> Result<(), StoreError> {
        let user = self.real_user(user)?.clone();
        self.put_origin(&user, false)
    }

    /// Notes what the user's name tells of their address, before that name is lost.
    pub(super) fn keep_address_origin(&mut self, user: &User) -> Result<(), StoreError> {
        let is_made_up = has_made_up_address(self.rows()?, user)?;
        self.put_origin(user, is_made_up)
    }

    fn put_origin(&mut self, user: &User, is_made_up: bool) -> Result<(), StoreError> {
        let row = OriginRow {
            user_id: user.id.get().into(),
            email: &user.email,
            is_made_up,
        };
        let earlier = address_origins::table.find(row.user_id);
        execute!(self.rows()?, diesel::delete(earlier))?;
        if has_default_form(&user.email) {
            let insert = diesel::insert_into(address_origins::table).values(row);
            execute!(self.rows()?, insert)?;
        }
        Ok(())
    }
}
