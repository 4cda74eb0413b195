//! From what a provider says of someone to one of our users.

use actix_http::StatusCode;
use magpie_core::{Email, User, UserId, UserName};
use magpie_store::program::Identity;
use magpie_store::{Actor, Store, Transaction};
use serde_json::Value;

use super::claims::{text, values};
use super::provider::Provider;
use crate::http::{ApiError, ApiResult};

const MOST_SUBJECT_BYTES: usize = 255;

/// The identity's user. A new identity is linked to `linking`, or else gets a new user: never an
/// existing one that merely has the same name or address.
pub(crate) fn sign_in(
    store: &Store,
    provider: &Provider,
    claims: &Value,
    linking: Option<UserId>,
) -> ApiResult<User> {
    let subject = text(claims, "sub")
        .filter(|subject| subject.len() <= MOST_SUBJECT_BYTES && !subject.contains('\0'))
        .ok_or_else(|| ApiError::new(StatusCode::UNAUTHORIZED, "The provider named no user"))?;
    let identity = Identity::new(&provider.name, subject);
    let actor = Actor::new(format!("provider {}", provider.name));
    store.write(&actor, |transaction| {
        let id = match (linking, transaction.identity_owner(&identity)?) {
            (Some(id), Some(owner)) if id != owner => {
                let detail = "That identity belongs to another account";
                return Err(ApiError::new(StatusCode::CONFLICT, detail));
            }
            (Some(id), _) | (None, Some(id)) => id,
            (None, None) => create_user(transaction, &identity, claims)?,
        };
        transaction.link_identity(id, &identity)?;
        follow_groups(transaction, provider, claims, id)?;
        let user = transaction.real_user(id)?;
        if user.disabled {
            return Err(ApiError::new(
                StatusCode::FORBIDDEN,
                "The account is disabled",
            ));
        }
        Ok(user.clone())
    })
}

fn create_user(
    transaction: &mut Transaction<'_>,
    identity: &Identity,
    claims: &Value,
) -> ApiResult<UserId> {
    let name = user_name(identity, claims)?;
    let email = match verified_email(claims) {
        Some(email) => email,
        None => format!("{name}@unknown.invalid").parse()?,
    };
    let user = transaction
        .create_user(&name, &email)
        .map_err(|error| with_advice(error.into()))?;
    if let Some(users) = transaction.policy().roles().users
        && !transaction.policy().is_member(user, users)
    {
        transaction.join_group(user, users)?;
    }
    Ok(user)
}

/// `NAME_PROVIDER`. If our rules refuse the name as it is, only its letters and digits are kept.
fn user_name(identity: &Identity, claims: &Value) -> ApiResult<UserName> {
    let preferred = text(claims, "preferred_username")
        .unwrap_or(&identity.external_id)
        .to_lowercase();
    let with_provider = |stem: &str| format!("{stem}_{}", identity.provider).parse::<UserName>();
    if let Ok(name) = with_provider(&preferred) {
        return Ok(name);
    }
    let words: Vec<_> = preferred
        .split(|character: char| !character.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();
    Ok(with_provider(&words.join("_"))?)
}

/// An address that the provider calls unverified is not used, since it could keep its real owner
/// from registering.
fn verified_email(claims: &Value) -> Option<Email> {
    // Some providers send the flag as text.
    let flag = claims.get("email_verified");
    if flag.is_some_and(|flag| *flag == false || *flag == "false") {
        return None;
    }
    text(claims, "email")?.parse().ok()
}

/// Tells someone whose name or address is taken what they can do about it.
fn with_advice(error: ApiError) -> ApiError {
    if error.status != StatusCode::CONFLICT {
        return error;
    }
    let advice = "If that account is yours, sign in to it and link this identity there";
    ApiError::new(error.status, format!("{} {advice}", error.detail))
}

/// Membership of each mapped group follows the claim. A group with terms is only ever left this
/// way.
fn follow_groups(
    transaction: &mut Transaction<'_>,
    provider: &Provider,
    claims: &Value,
    user: UserId,
) -> ApiResult<()> {
    let Some(entry) = provider.openid().map(|openid| &openid.entry) else {
        return Ok(());
    };
    let held = values(claims, &entry.groups_claim);
    for name in entry.groups.values() {
        let is_due = entry
            .groups
            .iter()
            .any(|(theirs, ours)| ours == name && held.iter().any(|value| value == theirs));
        let Some(group) = transaction.policy().group_named(name).cloned() else {
            tracing::warn!(
                "provider {} maps to the group {name:?}, which does not exist",
                provider.name
            );
            continue;
        };
        let is_member = transaction.policy().is_member(user, group.id);
        if is_due && !is_member && group.terms.is_none() {
            transaction.add_member(user, group.id)?;
        } else if is_member && !is_due {
            transaction.remove_member(user, group.id)?;
        }
    }
    Ok(())
}
