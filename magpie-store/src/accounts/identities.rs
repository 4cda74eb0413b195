//! Who a user is at outside providers.

use diesel::prelude::*;
use magpie_core::{Email, UserId};
use magpie_services::{Kind, RuleError};

use super::stored_password;
use crate::database::schema::{identities, links, registrations};
use crate::database::{Connection, execute, narrow, query};
use crate::{Store, StoreError, Transaction};

/// An account at an outside provider. It stands for one user at most.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Identity {
    /// The provider's name, in lower case.
    pub provider: String,
    /// What the provider calls the account.
    pub external_id: String,
}

impl Identity {
    /// The identity of these two parts.
    pub fn new(provider: &str, external_id: &str) -> Self {
        Self {
            provider: provider.to_lowercase(),
            external_id: external_id.to_owned(),
        }
    }
}

#[derive(Insertable, Queryable)]
#[diesel(table_name = identities)]
struct IdentityRow {
    provider: String,
    external_id: String,
    user_id: i64,
}

#[doc(hidden)]
impl Store {
    /// The user whom an identity stands for.
    pub fn identity_owner(&self, identity: &Identity) -> Result<Option<UserId>, StoreError> {
        identity_owner(&mut *self.connection()?, identity)
    }

    /// A user's identities.
    pub fn identities_of(&self, user: UserId) -> Result<Vec<Identity>, StoreError> {
        identities_of(&mut *self.connection()?, user)
    }
}

#[doc(hidden)]
impl Transaction<'_> {
    /// The user whom an identity stands for.
    pub fn identity_owner(&mut self, identity: &Identity) -> Result<Option<UserId>, StoreError> {
        identity_owner(self.rows()?, identity)
    }

    /// Gives an identity the link that is stored under a former id at the same provider, which
    /// then opens nothing. An identity that has a user keeps them.
    pub fn rebind_identity(&mut self, former: &str, identity: &Identity) -> Result<(), StoreError> {
        let former = Identity::new(&identity.provider, former);
        if former == *identity {
            return Ok(());
        }
        let Some(user) = self.identity_owner(&former)? else {
            return Ok(());
        };
        if self.identity_owner(identity)?.is_some_and(|it| it != user) {
            return Ok(());
        }
        let row = identities::table.find((&former.provider, &former.external_id));
        execute!(self.rows()?, diesel::delete(row))?;
        self.link_identity(user, identity)
    }

    /// Removes an application with that address, unless its applicant has confirmed the address.
    pub fn delete_unconfirmed_registration(&mut self, email: &Email) -> Result<(), StoreError> {
        let applicant = registrations::table
            .filter(registrations::email_key.eq(email.as_str().to_lowercase()))
            .select(registrations::user_name);
        let Some(name) = query!(self.rows()?, |db| applicant.first::<String>(db).optional())?
        else {
            return Ok(());
        };
        let approvals = links::table
            .filter(links::registration.eq(&name))
            .filter(links::purpose.eq("approve"))
            .count();
        if query!(self.rows()?, |db| approvals.get_result::<i64>(db))? == 0 {
            self.delete_registration(&name)?;
        }
        Ok(())
    }

    /// Makes an identity stand for a user, unless it stands for another.
    pub fn link_identity(&mut self, user: UserId, identity: &Identity) -> Result<(), StoreError> {
        let provider = &identity.provider;
        if let Some(owner) = self.identity_owner(identity)? {
            if owner == user {
                return Ok(());
            }
            let taken = format!("of this {provider} identity");
            return Err(RuleError::Taken(Kind::User, taken).into());
        }
        let name = &self.real_user(user)?.name;
        self.note(format!("linked a {provider} identity to user {name}"));
        let row = IdentityRow {
            provider: provider.clone(),
            external_id: identity.external_id.clone(),
            user_id: user.get().into(),
        };
        let insert = diesel::insert_into(identities::table).values(row);
        execute!(self.rows()?, insert)?;
        Ok(())
    }

    /// Removes a user's identities at one provider, unless that would leave them no way to sign in.
    pub fn unlink_identities(&mut self, user: UserId, provider: &str) -> Result<(), StoreError> {
        let linked = self.identities_of(user)?;
        let is_at_provider = |identity: &Identity| identity.provider == provider;
        if !linked.iter().any(is_at_provider) {
            return Err(RuleError::Missing(Kind::User, format!("at {provider}")).into());
        }
        if linked.iter().all(is_at_provider) && stored_password(self.rows()?, user)?.is_none() {
            let cause = "this is the only way to sign in; set a password first";
            return Err(RuleError::Protected(Kind::User, cause).into());
        }
        let name = &self.real_user(user)?.name;
        self.note(format!("unlinked the {provider} identity of user {name}"));
        let rows = identities::table
            .filter(identities::user_id.eq(i64::from(user.get())))
            .filter(identities::provider.eq(provider));
        execute!(self.rows()?, diesel::delete(rows))?;
        Ok(())
    }

    pub(crate) fn identities_of(&mut self, user: UserId) -> Result<Vec<Identity>, StoreError> {
        identities_of(self.rows()?, user)
    }
}

fn identity_owner(
    connection: &mut Connection,
    identity: &Identity,
) -> Result<Option<UserId>, StoreError> {
    let owner = identities::table
        .find((&identity.provider, &identity.external_id))
        .select(identities::user_id);
    match query!(connection, |db| owner.first::<i64>(db).optional())? {
        Some(id) => Ok(Some(UserId::new(narrow(id)?))),
        None => Ok(None),
    }
}

fn identities_of(connection: &mut Connection, user: UserId) -> Result<Vec<Identity>, StoreError> {
    let theirs = identities::table
        .filter(identities::user_id.eq(i64::from(user.get())))
        .order((identities::provider, identities::external_id));
    let rows: Vec<IdentityRow> = query!(connection, |db| theirs.load(db))?;
    let identity = |row: IdentityRow| Identity {
        provider: row.provider,
        external_id: row.external_id,
    };
    Ok(rows.into_iter().map(identity).collect())
}
