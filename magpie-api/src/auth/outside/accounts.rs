//! From what a provider says of someone to one of our users.

use actix_http::StatusCode;
use magpie_core::{Email, Policy, User, UserId};
use magpie_services::{Kind, RuleError};
use magpie_store::program::Identity;
use magpie_store::{Actor, Store, StoreError, Transaction};
use serde_json::Value;

use super::claims::{flag, text};
use super::groups::{Mapping, Move};
use super::names::{stored_subject, user_names};
use super::provider::Provider;
use super::recency::Moment;
use super::statement::{Occasion, Statement};
use crate::http::{ApiError, ApiResult};

/// The identity's user. A new identity is linked to `linking`, or else gets a new user: never an
/// existing one that merely has the same name or address.
pub(crate) fn sign_in(
    store: &Store,
    provider: &Provider,
    statement: &Statement,
    linking: Option<UserId>,
) -> ApiResult<User> {
    let subject = text(&statement.claims, "sub")
        .filter(|subject| !subject.contains('\0'))
        .ok_or_else(|| ApiError::new(StatusCode::UNAUTHORIZED, "The provider named no user"))?;
    let visit = Visit {
        provider,
        claims: &statement.claims,
        identity: Identity::new(&provider.name, &stored_subject(subject)),
        mapping: provider.mapping(statement),
        moment: Moment::of(statement),
    };
    if statement.occasion == Occasion::AccessToken
        && let Some(user) = visit.unchanged_user(store)?
    {
        return Ok(user);
    }
    let actor = Actor::new(format!("provider {}", provider.name));
    store.write(&actor, |transaction| {
        let user = visit.link(transaction, linking)?;
        visit.follow_groups(transaction, user)?;
        enabled(transaction.real_user(user)?)
    })
}

/// One sign-in, or one use of an access token.
struct Visit<'a> {
    provider: &'a Provider,
    claims: &'a Value,
    identity: Identity,
    mapping: Option<Mapping<'a>>,
    moment: Moment,
}

impl Visit<'_> {
    /// The user, if they are known and nothing about them changes. It does not wait for writers.
    fn unchanged_user(&self, store: &Store) -> ApiResult<Option<User>> {
        let Some(id) = store.identity_owner(&self.identity)? else {
            return Ok(None);
        };
        let snapshot = store.refresh()?;
        let Some(user) = snapshot.policy().user(id) else {
            return Ok(None);
        };
        let user = enabled(user)?;
        Ok(self
            .keeps_groups(store, snapshot.policy(), id)?
            .then_some(user))
    }

    /// Whether the user's groups stay as they are. If so, the visit's moment is still noted.
    fn keeps_groups(&self, store: &Store, policy: &Policy, user: UserId) -> ApiResult<bool> {
        let Some(mapping) = self.told_mapping() else {
            return Ok(true);
        };
        let latest = self.provider.recency.latest(store, user)?;
        if self.moment.is_outdated_by(latest) {
            return Ok(true);
        }
        if !mapping.moves(policy, user).is_empty() {
            return Ok(false);
        }
        if latest != Some(self.moment) {
            self.provider.recency.save_soon(store, user, self.moment);
        }
        Ok(true)
    }

    fn told_mapping(&self) -> Option<&Mapping<'_>> {
        self.mapping.as_ref().filter(|mapping| mapping.is_told())
    }

    /// Finds or creates the user, and links the identity to them.
    fn link(&self, transaction: &mut Transaction<'_>, to: Option<UserId>) -> ApiResult<UserId> {
        if let Some(former) = self.provider.former_subject(self.claims) {
            transaction.rebind_identity(former, &self.identity)?;
        }
        let user = match (to, transaction.identity_owner(&self.identity)?) {
            (Some(user), Some(owner)) if user != owner => {
                let detail = "That identity belongs to another account";
                return Err(ApiError::new(StatusCode::CONFLICT, detail));
            }
            (Some(user), _) | (None, Some(user)) => user,
            (None, None) => self.enrol(transaction)?,
        };
        transaction.link_identity(user, &self.identity)?;
        Ok(user)
    }

    /// Creates the user, in the groups that they start in.
    fn enrol(&self, transaction: &mut Transaction<'_>) -> ApiResult<UserId> {
        let user = self
            .create_user(transaction)
            .map_err(|error| with_advice(error.into()))?;
        let mut groups = Vec::from_iter(transaction.policy().roles().users);
        if let Some(mapping) = &self.mapping {
            groups.extend(mapping.precautions(transaction.policy()));
        }
        for group in groups {
            if !transaction.policy().is_member(user, group) {
                transaction.join_group(user, group)?;
            }
        }
        Ok(user)
    }

    /// Creates the user under the first of their names that is free.
    fn create_user(&self, transaction: &mut Transaction<'_>) -> Result<UserId, StoreError> {
        let own_email = verified_email(self.claims);
        if let Some(email) = &own_email {
            transaction.delete_unconfirmed_registration(email)?;
        }
        let subject = &self.identity.external_id;
        let preferred = text(self.claims, "preferred_username").unwrap_or(subject);
        let mut first_fault = None;
        for name in user_names(&self.identity, preferred) {
            let email = match &own_email {
                Some(email) => email.clone(),
                None => format!("{name}@unknown.invalid").parse()?,
            };
            let fault = match transaction.create_user(&name, &email) {
                Err(StoreError::Rule(fault)) => fault,
                outcome => return outcome,
            };
            if own_email.is_some() && is_about_email(&fault) {
                return Err(fault.into());
            }
            first_fault.get_or_insert(fault);
        }
        let taken = || RuleError::Taken(Kind::User, preferred.to_owned());
        Err(first_fault.unwrap_or_else(taken).into())
    }

    /// Makes the mapped groups follow the claim, unless the provider has said something newer.
    fn follow_groups(&self, transaction: &mut Transaction<'_>, user: UserId) -> ApiResult<()> {
        let Some(mapping) = self.told_mapping() else {
            return Ok(());
        };
        let recency = &self.provider.recency;
        let latest = recency.latest_in(transaction, user)?;
        if self.moment.is_outdated_by(latest) {
            return Ok(());
        }
        for step in mapping.moves(transaction.policy(), user) {
            match step {
                Move::Join(group) => transaction.add_member(user, group)?,
                Move::Leave(group) => transaction.remove_member(user, group)?,
            }
        }
        Ok(recency.save(transaction, user, self.moment)?)
    }
}

fn enabled(user: &User) -> ApiResult<User> {
    if user.disabled {
        let detail = "The account is disabled";
        return Err(ApiError::new(StatusCode::FORBIDDEN, detail));
    }
    Ok(user.clone())
}

/// An address that the provider calls unverified is not used, since it could keep its real owner
/// from registering.
fn verified_email(claims: &Value) -> Option<Email> {
    if flag(claims, "email_verified") == Some(false) {
        return None;
    }
    text(claims, "email")?.parse().ok()
}

fn is_about_email(fault: &RuleError) -> bool {
    matches!(
        fault,
        RuleError::Taken(Kind::Email, _) | RuleError::Reserved(Kind::Email, _)
    )
}

/// Tells someone whose address is taken what they can do about it.
fn with_advice(error: ApiError) -> ApiError {
    if error.status != StatusCode::CONFLICT {
        return error;
    }
    let advice = "If that account is yours, sign in to it and link this identity there";
    ApiError::new(error.status, format!("{} {advice}", error.detail))
}
