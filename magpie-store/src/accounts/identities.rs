//! Who a user is at outside providers.

use diesel::prelude::*;
use magpie_core::UserId;
use magpie_services::{Kind, RuleError};

use crate::credentials::stored_password;
use crate::database::schema::identities;
use crate::database::{Connection, narrow, query};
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

    fn owner(&self, connection: &mut Connection) -> Result<Option<UserId>, StoreError> {
        let row = identities::table
            .find((&self.provider, &self.external_id))
            .select(identities::user_id);
        query!(connection, |db| row.first::<i64>(db).optional())?
            .map(|id| narrow(id).map(UserId::new))
            .transpose()
    }
}

fn identities_of(connection: &mut Connection, user: UserId) -> Result<Vec<Identity>, StoreError> {
    let columns = (identities::provider, identities::external_id);
    let rows = identities::table
        .filter(identities::user_id.eq(i64::from(user.get())))
        .select(columns)
        .order(columns);
    Ok(query!(connection, |db| rows.load(db))?
        .into_iter()
        .map(|(provider, external_id)| Identity {
            provider,
            external_id,
        })
        .collect())
}

#[doc(hidden)]
impl Store {
    /// A user's identities.
    pub fn identities_of(&self, user: UserId) -> Result<Vec<Identity>, StoreError> {
        identities_of(&mut *self.connection()?, user)
    }
}

#[doc(hidden)]
impl Transaction<'_> {
    /// The user whom an identity stands for.
    pub fn identity_owner(&mut self, identity: &Identity) -> Result<Option<UserId>, StoreError> {
        identity.owner(self.rows()?)
    }

    /// Makes an identity stand for a user, unless it stands for another.
    pub fn link_identity(&mut self, user: UserId, identity: &Identity) -> Result<(), StoreError> {
        match self.identity_owner(identity)? {
            Some(owner) if owner == user => Ok(()),
            Some(_) => Err(RuleError::Taken(
                Kind::User,
                format!("of this {} identity", identity.provider),
            )
            .into()),
            None => {
                self.note(format!(
                    "linked a {} identity to user {}",
                    identity.provider,
                    self.real_user(user)?.name
                ));
                let key = (
                    identities::provider.eq(&identity.provider),
                    identities::external_id.eq(&identity.external_id),
                );
                let row = (key, identities::user_id.eq(i64::from(user.get())));
                query!(self.rows()?, |db| diesel::insert_into(identities::table)
                    .values(row)
                    .execute(db))
                .map(drop)
            }
        }
    }

    /// Removes a user's identities at one provider, unless that would leave them no way to sign in.
    pub fn unlink_identities(&mut self, user: UserId, provider: &str) -> Result<(), StoreError> {
        let (theirs, others): (Vec<_>, Vec<_>) = self
            .identities_of(user)?
            .into_iter()
            .partition(|it| it.provider == provider);
        if theirs.is_empty() {
            return Err(RuleError::Missing(Kind::User, format!("at {provider}")).into());
        }
        if others.is_empty() && stored_password(self.rows()?, user)?.is_none() {
            return Err(RuleError::Protected(
                Kind::User,
                "this is the only way to sign in; set a password first",
            )
            .into());
        }
        self.note(format!(
            "unlinked the {provider} identity of user {}",
            self.real_user(user)?.name
        ));
        let rows = identities::table.filter(
            identities::user_id
                .eq(i64::from(user.get()))
                .and(identities::provider.eq(provider)),
        );
        query!(self.rows()?, |db| diesel::delete(rows).execute(db)).map(drop)
    }

    pub(super) fn identities_of(&mut self, user: UserId) -> Result<Vec<Identity>, StoreError> {
        identities_of(self.rows()?, user)
    }
}
