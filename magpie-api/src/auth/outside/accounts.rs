//! From what a provider says of someone to one of our users.

use actix_http::StatusCode;
use magpie_core::{Email, User, UserId, UserName};
use magpie_store::program::Identity;
use magpie_store::{Actor, Store, Transaction};
use serde_json::Value;

use super::Provider;
use super::provider::text;
use crate::http::{ApiError, ApiResult};

/// The identity's user. A new identity is linked to `linking`, or else gets a new user: never an existing one that
/// merely has the same name or address.
pub(crate) fn sign_in(
    store: &Store,
    provider: &Provider,
    claims: &Value,
    linking: Option<UserId>,
) -> ApiResult<User> {
    let subject = text(claims, "sub").filter(|id| id.len() <= 255 && !id.contains('\0'));
    let identity = Identity::new(
        &provider.name,
        subject
            .ok_or_else(|| ApiError::new(StatusCode::UNAUTHORIZED, "The provider named no user"))?,
    );
    store.write(&Actor::new(format!("provider {}", provider.name)), |it| {
        let id = match (linking, it.identity_owner(&identity)?) {
            (Some(id), Some(owner)) if id != owner => {
                return Err(ApiError::new(
                    StatusCode::CONFLICT,
                    "That identity belongs to another account",
                ));
            }
            (Some(id), _) | (None, Some(id)) => id,
            (None, None) => create_user(it, &identity, claims)?,
        };
        it.link_identity(id, &identity)?;
        follow_groups(it, provider, claims, id)?;
        Some(it.real_user(id)?.clone())
            .filter(|user| !user.disabled)
            .ok_or_else(|| ApiError::new(StatusCode::FORBIDDEN, "The account is disabled"))
    })
}

fn create_user(
    transaction: &mut Transaction<'_>,
    identity: &Identity,
    claims: &Value,
) -> ApiResult<UserId> {
    let own = text(claims, "preferred_username")
        .unwrap_or(&identity.external_id)
        .to_lowercase();
    let words: Vec<_> = own
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();
    let named = |stem: &str| format!("{stem}_{}", identity.provider).parse::<UserName>();
    let name = named(&own).or_else(|_| named(&words.join("_")))?;
    // An address that the provider does not vouch for could keep its real owner from registering.
    let email = text(claims, "email")
        .filter(|_| {
            claims
                .get("email_verified")
                .is_none_or(|it| *it != false && *it != "false")
        })
        .and_then(|it| it.parse::<Email>().ok());
    let user = transaction
        .create_user(
            &name,
            &email.map_or_else(|| format!("{name}@unknown.invalid").parse(), Ok)?,
        )
        .map_err(|error| match ApiError::from(error) {
            taken if taken.status == StatusCode::CONFLICT => ApiError::new(
                StatusCode::CONFLICT,
                format!(
                    "{} If that account is yours, sign in to it and link this identity there",
                    taken.detail
                ),
            ),
            other => other,
        })?;
    let users = transaction
        .policy()
        .roles()
        .users
        .filter(|group| !transaction.policy().is_member(user, *group));
    users
        .map(|group| transaction.join_group(user, group))
        .transpose()?;
    Ok(user)
}

/// Membership of each mapped group follows the claim. A group with terms is only ever left this way.
fn follow_groups(
    transaction: &mut Transaction<'_>,
    provider: &Provider,
    claims: &Value,
    user: UserId,
) -> ApiResult<()> {
    let Some(entry) = provider.openid().map(|openid| &openid.entry) else {
        return Ok(());
    };
    let claim = claims.get(&entry.groups_claim).or_else(|| {
        entry
            .groups_claim
            .split('.')
            .try_fold(claims, |value, key| value.get(key))
    });
    let held = claim.map_or(&[][..], |value| {
        value
            .as_array()
            .map_or(std::slice::from_ref(value), Vec::as_slice)
    });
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
        match (is_due, transaction.policy().is_member(user, group.id)) {
            (true, false) if group.terms.is_none() => transaction.add_member(user, group.id)?,
            (false, true) => transaction.remove_member(user, group.id)?,
            _ => {}
        }
    }
    Ok(())
}
