//! Self-registration. An applicant is kept apart from the users until every step is done.

use diesel::prelude::*;
use magpie_core::{Email, UserName};
use magpie_services::{Kind, RuleError};

use super::{Letter, LetterKind, Purpose, links};
use crate::database::schema::{links as link_table, registrations};
use crate::database::{narrow, query, signed};
use crate::{PasswordHash, Store, StoreError, Transaction, now};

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

#[doc(hidden)]
impl Store {
    /// Every pending registration, by name.
    pub fn registrations(&self) -> Result<Vec<Registration>, StoreError> {
        use registrations::dsl::{created_at, email, user_name};
        let mut connection = self.connection()?;
        let rows: Vec<(String, String, i64)> = query!(connection, |db| registrations::table
            .select((user_name, email, created_at))
            .load(db))?;
        let mut all = std::collections::BTreeMap::new();
        for (name, address, created) in rows {
            all.insert(
                name.clone(),
                Registration {
                    user_name: name,
                    email: address,
                    created: narrow(created)?,
                    links: Vec::new(),
                },
            );
        }
        for row in query!(connection, |db| link_table::table
            .filter(link_table::registration.is_not_null())
            .load::<links::Row>(db))?
        {
            let purpose = row.purpose()?;
            if let Purpose::Confirm(name) | Purpose::Approve(name) | Purpose::Decline(name) =
                &purpose
                && let Some(registration) = all.get_mut(name)
            {
                registration.links.push((purpose, row.token));
            }
        }
        Ok(all.into_values().collect())
    }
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
        let links = vec![self.create_link(&Purpose::Confirm(name.to_string()))?];
        self.post(Letter {
            links,
            ..Letter::new(LetterKind::Submission, name.as_str(), email.as_str())
        })
    }

    /// Creates the applicant's account.
    pub fn approve_registration(
        &mut self,
        name: &str,
        steps: RegistrationSteps,
    ) -> Result<(), StoreError> {
        let (email, password) = self.take_registration(name)?;
        let user = self.create_user(&name.parse()?, &email.parse()?)?;
        self.put_password(user, &password)?;
        self.post(Letter::new(LetterKind::Approved, name, &email))?;
        if steps.notice {
            self.post(Letter::new(LetterKind::Notify, name, &email))
        } else {
            Ok(())
        }
    }

    /// Removes an application, and tells the applicant.
    pub fn decline_registration(&mut self, name: &str) -> Result<(), StoreError> {
        let (email, _) = self.take_registration(name)?;
        self.note(format!("declined the registration of {name}"));
        self.post(Letter::new(LetterKind::Declined, name, &email))
    }

    /// Removes an application, and tells nobody.
    pub fn delete_registration(&mut self, name: &str) -> Result<(), StoreError> {
        self.note(format!("deleted the registration of {name}"));
        self.take_registration(name).map(drop)
    }

    pub(super) fn confirm_registration(
        &mut self,
        name: &str,
        steps: RegistrationSteps,
    ) -> Result<(), StoreError> {
        if !steps.approval {
            return self.approve_registration(name, steps);
        }
        let email: String = query!(self.rows()?, |db| registrations::table
            .find(name)
            .select(registrations::email)
            .first(db))?;
        let links = vec![
            self.create_link(&Purpose::Approve(name.to_owned()))?,
            self.create_link(&Purpose::Decline(name.to_owned()))?,
        ];
        self.post(Letter {
            links,
            ..Letter::new(LetterKind::Approval, name, &email)
        })
    }

    pub(crate) fn put_registration(
        &mut self,
        name: &str,
        address: &str,
        password: &PasswordHash,
        created: u64,
    ) -> Result<(), StoreError> {
        use registrations::dsl::{created_at, email, email_key, password_hash, user_name};
        let row = (
            user_name.eq(name),
            email.eq(address),
            email_key.eq(address.to_lowercase()),
            password_hash.eq(&password.0),
            created_at.eq(signed(created)),
        );
        query!(self.rows()?, |db| diesel::insert_into(registrations::table)
            .values(row)
            .execute(db))
        .map(drop)
    }

    fn take_registration(&mut self, name: &str) -> Result<(String, PasswordHash), StoreError> {
        let removal = diesel::delete(registrations::table.find(name))
            .returning((registrations::email, registrations::password_hash));
        let row: Option<(String, String)> =
            query!(self.rows()?, |db| removal.get_result(db).optional())?;
        Ok(row
            .map(|(email, hash)| (email, PasswordHash(hash)))
            .ok_or_else(|| RuleError::Missing(Kind::User, name.to_owned()))?)
    }

    pub(super) fn check_not_pending(
        &mut self,
        name: Option<&UserName>,
        email: Option<&Email>,
    ) -> Result<(), StoreError> {
        let (name, email) = (
            name.map_or("", UserName::as_str),
            email.map_or("", Email::as_str),
        );
        let fits = registrations::user_name
            .eq(name)
            .or(registrations::email_key.eq(email.to_lowercase()));
        let taken: Vec<String> = query!(self.rows()?, |db| registrations::table
            .filter(&fits)
            .select(registrations::user_name)
            .load(db))?;
        match taken.as_slice() {
            [] => Ok(()),
            names if names.iter().any(|other| other == name) => {
                Err(RuleError::Taken(Kind::User, name.to_owned()).into())
            }
            _ => Err(RuleError::Taken(Kind::Email, email.to_owned()).into()),
        }
    }
}
