//! Self-registration. An applicant is kept apart from the users until every step is done.

use std::collections::BTreeMap;

use diesel::prelude::*;
use magpie_core::{Email, UserName};
use magpie_services::{Kind, RuleError};

use super::links::LinkRow;
use super::{Letter, LetterKind, PasswordHash, Purpose};
use crate::database::schema::{links, registrations};
use crate::database::{execute, narrow, query, signed};
use crate::{Store, StoreError, Transaction, now};

/// An application for an account.
#[derive(Clone)]
#[non_exhaustive]
pub struct Registration {
    /// The name that was asked for.
    pub user_name: String,
    /// The applicant's address.
    pub email: String,
    /// When they applied, in Unix time.
    pub created: u64,
    /// Its unused links, with their tokens.
    pub links: Vec<(Purpose, String)>,
}

impl Registration {
    /// Whether the address is confirmed, so that only the approval is missing.
    pub fn is_confirmed(&self) -> bool {
        self.links
            .iter()
            .any(|(purpose, _)| matches!(purpose, Purpose::Approve(_)))
    }
}

/// What follows the confirmation of an applicant's address.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct RegistrationSteps {
    /// An administrator must approve.
    pub approval: bool,
    /// An administrator is told of the new account.
    pub notice: bool,
}

#[derive(Insertable, Queryable)]
#[diesel(table_name = registrations)]
struct RegistrationRow {
    user_name: String,
    email: String,
    /// The address in lower case, by which addresses are compared.
    email_key: String,
    password_hash: String,
    created_at: i64,
}

#[doc(hidden)]
impl Store {
    /// Every pending registration, by name.
    pub fn registrations(&self) -> Result<Vec<Registration>, StoreError> {
        let mut connection = self.connection()?;
        let rows: Vec<RegistrationRow> = query!(connection, |db| registrations::table.load(db))?;
        let mut by_name = BTreeMap::new();
        for row in rows {
            let registration = Registration {
                user_name: row.user_name.clone(),
                email: row.email,
                created: narrow(row.created_at)?,
                links: Vec::new(),
            };
            by_name.insert(row.user_name, registration);
        }
        let their_links = links::table.filter(links::registration.is_not_null());
        for row in query!(connection, |db| their_links.load::<LinkRow>(db))? {
            let purpose = row.purpose()?;
            if let Purpose::Confirm(name) | Purpose::Approve(name) | Purpose::Decline(name) =
                &purpose
                && let Some(registration) = by_name.get_mut(name)
            {
                registration.links.push((purpose, row.token));
            }
        }
        Ok(by_name.into_values().collect())
    }
}

/// Removes each application whose name or address a user has, and returns a line about each.
///
/// Site files and settings create their users whoever has applied. To fail would let a stranger
/// stop the server from starting, and to skip the user would leave their grants to the applicant.
pub fn withdraw_displaced_registrations(
    transaction: &mut Transaction<'_>,
) -> Result<Vec<String>, StoreError> {
    let all = registrations::table.order(registrations::user_name);
    let rows: Vec<RegistrationRow> = query!(transaction.rows()?, |db| all.load(db))?;
    let mut lines = Vec::new();
    for row in rows {
        let policy = transaction.policy();
        let namesake = policy.user_named(&row.user_name);
        if let Some(user) = namesake.or_else(|| policy.user_with_email(&row.email)) {
            lines.push(format!(
                "the pending registration of {} is withdrawn, \
                 since the user {} has its name or address",
                row.user_name, user.name
            ));
            transaction.delete_registration(&row.user_name)?;
        }
    }
    Ok(lines)
}

#[doc(hidden)]
impl Transaction<'_> {
    /// Takes an application, and mails the link that confirms its address.
    pub fn register(
        &mut self,
        name: &UserName,
        email: &Email,
        password: &PasswordHash,
    ) -> Result<(), StoreError> {
        self.check_new_user(name, email)?;
        self.check_not_pending(Some(name), Some(email))?;
        self.put_registration(name.as_str(), email.as_str(), password, now())?;
        self.note(format!("took the registration of {name}"));
        let link = self.create_link(&Purpose::Confirm(name.to_string()))?;
        let letter = Letter::new(LetterKind::Submission, name.as_str(), email.as_str());
        self.post(letter.with_link(link))
    }

    /// Creates the applicant's account.
    pub fn approve_registration(
        &mut self,
        name: &str,
        steps: RegistrationSteps,
    ) -> Result<(), StoreError> {
        let row = self.take_registration(name)?;
        let user = self.create_user(&name.parse()?, &row.email.parse()?)?;
        self.note_chosen_address(user)?;
        self.put_password(user, &PasswordHash(row.password_hash))?;
        self.post(Letter::new(LetterKind::Approved, name, &row.email))?;
        if steps.notice {
            self.post(Letter::new(LetterKind::Notify, name, &row.email))?;
        }
        Ok(())
    }

    /// Removes an application, and tells the applicant.
    pub fn decline_registration(&mut self, name: &str) -> Result<(), StoreError> {
        let email = self.take_registration(name)?.email;
        self.note(format!("declined the registration of {name}"));
        self.post(Letter::new(LetterKind::Declined, name, &email))
    }

    /// Removes an application, and tells nobody.
    pub fn delete_registration(&mut self, name: &str) -> Result<(), StoreError> {
        self.note(format!("deleted the registration of {name}"));
        self.take_registration(name)?;
        Ok(())
    }

    /// Goes on once the address is confirmed: asks an administrator, or creates the account.
    pub(super) fn confirm_registration(
        &mut self,
        name: &str,
        steps: RegistrationSteps,
    ) -> Result<(), StoreError> {
        if !steps.approval {
            return self.approve_registration(name, steps);
        }
        let email = registrations::table.find(name).select(registrations::email);
        let email: String = query!(self.rows()?, |db| email.first(db))?;
        let approve = self.create_link(&Purpose::Approve(name.to_owned()))?;
        let decline = self.create_link(&Purpose::Decline(name.to_owned()))?;
        let letter = Letter::new(LetterKind::Approval, name, &email);
        self.post(letter.with_link(approve).with_link(decline))
    }

    pub(crate) fn put_registration(
        &mut self,
        name: &str,
        email: &str,
        password: &PasswordHash,
        created: u64,
    ) -> Result<(), StoreError> {
        let row = RegistrationRow {
            user_name: name.to_owned(),
            email: email.to_owned(),
            email_key: email.to_lowercase(),
            password_hash: password.0.clone(),
            created_at: signed(created),
        };
        let insert = diesel::insert_into(registrations::table).values(row);
        execute!(self.rows()?, insert)?;
        Ok(())
    }

    /// Deletes a registration, and returns what it held.
    fn take_registration(&mut self, name: &str) -> Result<RegistrationRow, StoreError> {
        let delete = diesel::delete(registrations::table.find(name));
        let row = query!(self.rows()?, |db| delete.get_result(db).optional())?;
        row.ok_or_else(|| RuleError::Missing(Kind::User, name.to_owned()).into())
    }

    /// Fails if a pending registration has the name or the address.
    pub(super) fn check_not_pending(
        &mut self,
        name: Option<&UserName>,
        email: Option<&Email>,
    ) -> Result<(), StoreError> {
        let name = name.map_or("", UserName::as_str);
        let email = email.map_or("", Email::as_str);
        let same_name = registrations::user_name.eq(name);
        let same_email = registrations::email_key.eq(email.to_lowercase());
        let rivals = registrations::table
            .filter(same_name.or(same_email))
            .select(registrations::user_name);
        let rivals: Vec<String> = query!(self.rows()?, |db| rivals.load(db))?;
        if rivals.iter().any(|rival| rival == name) {
            return Err(RuleError::Taken(Kind::User, name.to_owned()).into());
        }
        if !rivals.is_empty() {
            return Err(RuleError::Taken(Kind::Email, email.to_owned()).into());
        }
        Ok(())
    }
}
