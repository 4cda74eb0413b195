//! Edits of users and memberships that the policy alone cannot check. These stand in front of the
//! draft's methods of the same names.

use diesel::prelude::*;
use magpie_core::{Email, GroupId, Period, UserId, UserName};
use magpie_services::Draft;
use magpie_services::program::calendar::checked_period;

use super::{Letter, LetterKind, Purpose};
use crate::database::execute;
use crate::database::schema::links;
use crate::{StoreError, Transaction};

/// The scope of the memos that keep the dates of a membership while its terms wait.
const INVITATION_DATES: &str = "invitation dates";

/// What came of asking to join a group.
///
/// [`Transaction`] has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Joined {
    /// The user is a member.
    Member,
    /// The group has terms, which have been mailed to the user.
    Pending,
}

impl Transaction<'_> {
    /// Creates a user, unless a user or a pending registration has the name or the address.
    pub fn create_user(&mut self, name: &UserName, email: &Email) -> Result<UserId, StoreError> {
        self.check_not_pending(Some(name), Some(email))?;
        Ok((**self).create_user(name, email)?)
    }

    /// Renames a user, unless a user or a pending registration has the name.
    pub fn rename_user(&mut self, user: UserId, name: &UserName) -> Result<(), StoreError> {
        self.check_not_pending(Some(name), None)?;
        let before = self.editable_user(user)?;
        (**self).rename_user(user, name)?;
        self.keep_address_origin(&before)
    }

    /// Changes a user's address, unless a user or a pending registration has it.
    pub fn set_email(&mut self, user: UserId, email: &Email) -> Result<(), StoreError> {
        self.check_not_pending(None, Some(email))?;
        (**self).set_email(user, email)?;
        self.note_chosen_address(user)
    }

    /// Adds a user to a group, or, if it has terms, mails them a link by which they accept.
    pub fn join_group(&mut self, user: UserId, group: GroupId) -> Result<Joined, StoreError> {
        self.join_group_during(user, group, Period::ALWAYS)
    }

    /// The same, for that time only.
    pub fn join_group_during(
        &mut self,
        user: UserId,
        group: GroupId,
        period: Period,
    ) -> Result<Joined, StoreError> {
        self.check_new_member(user, group)?;
        let period = checked_period(self, period)?;
        let Some(letter) = self.terms_letter(LetterKind::Terms, user, group) else {
            self.add_member(user, group)?;
            self.date_member(user, group, period)?;
            return Ok(Joined::Member);
        };
        let dates = Some(&period).filter(|period| !period.is_always());
        self.set_memo(INVITATION_DATES, &invitation(user, group), dates)?;
        let link = self.create_link(&Purpose::AcceptTerms(user, group))?;
        self.post(letter.with_link(link))?;
        Ok(Joined::Pending)
    }

    /// Makes a user who has accepted a group's terms a member.
    #[doc(hidden)]
    pub fn accept_terms(&mut self, user: UserId, group: GroupId) -> Result<(), StoreError> {
        let period = self.memo(INVITATION_DATES, &invitation(user, group))?;
        self.void_terms_links(user, group)?;
        self.add_member(user, group)?;
        self.date_member(user, group, period.unwrap_or_default())?;
        if let Some(letter) = self.terms_letter(LetterKind::TermsAccepted, user, group) {
            self.post(letter)?;
        }
        Ok(())
    }

    /// Takes a user out of a group, and withdraws any invitation to it.
    pub fn leave_group(&mut self, user: UserId, group: GroupId) -> Result<(), StoreError> {
        self.remove_member(user, group)?;
        self.void_terms_links(user, group)
    }

    fn void_terms_links(&mut self, user: UserId, group: GroupId) -> Result<(), StoreError> {
        let invitations = links::table
            .filter(links::user_id.eq(i64::from(user.get())))
            .filter(links::group_id.eq(i64::from(group.get())));
        execute!(self.rows()?, diesel::delete(invitations))?;
        self.set_memo(INVITATION_DATES, &invitation(user, group), None::<&Period>)
    }

    /// A letter to a user about a group's terms, or `None` if the group has none.
    fn terms_letter(&self, kind: LetterKind, user: UserId, group: GroupId) -> Option<Letter> {
        let user = self.policy().user(user)?;
        let group = self.policy().group(group)?;
        Some(Letter {
            group: Some((group.name.clone(), group.terms.clone()?)),
            ..Letter::new(kind, &user.name, &user.email)
        })
    }
}

#[doc(hidden)]
impl Transaction<'_> {
    /// Mails a link to a new address, which becomes the user's once it is followed.
    pub fn request_email_change(&mut self, user: UserId, email: &Email) -> Result<(), StoreError> {
        self.check_not_pending(None, Some(email))?;
        // The change is tried on a copy, so that no link is mailed which could not work.
        Draft::new(self.site().clone()).set_email(user, email)?;
        let earlier_links = links::table
            .filter(links::user_id.eq(i64::from(user.get())))
            .filter(links::purpose.eq("email"));
        execute!(self.rows()?, diesel::delete(earlier_links))?;
        let link = self.create_link(&Purpose::ChangeEmail(user, email.to_string()))?;
        let name = &self.real_user(user)?.name;
        let letter = Letter::new(LetterKind::EmailChange, name, email.as_str());
        self.post(letter.with_link(link))
    }
}

fn invitation(user: UserId, group: GroupId) -> String {
    format!("{user} {group}")
}
