//! The steps of an import that bring users and groups, and what belongs to them.

use magpie_core::{Change, Group, GroupId, User, UserId, UserStatus};
use magpie_services::program::network::user_name_of;

use super::source::{LinkRow, PythonSite};
use crate::accounts::{Identity, Purpose};
use crate::{PasswordHash, StoreError, Transaction, now};

pub(super) fn users(
    transaction: &mut Transaction<'_>,
    site: &PythonSite,
    left_behind: &mut Vec<String>,
) -> Result<usize, StoreError> {
    for row in &site.users {
        let Some(name) = &row.user_name else {
            return Err(StoreError::Import(format!("user {} has no name", row.id)));
        };
        let id = UserId::new(row.id);
        let mut user = User::new(id, name, &row.email);
        match row.status.unwrap_or(0) {
            1 => user.status = UserStatus::Ok,
            2 => user.status = UserStatus::WebhookError,
            other => left_behind.push(format!("the status {other} of user {name}, who is now OK")),
        }
        transaction.record(Change::CreateUser(user))?;

        // These stand for another node's users, and Python never lets them use a password.
        if name.starts_with(&user_name_of(transaction, "")) {
            continue;
        }
        match non_empty(&row.user_password).map(PasswordHash) {
            Some(hash) if hash.is_readable() => transaction.put_password(id, &hash)?,
            Some(_) => left_behind.push(format!(
                "the password of user {name}, whose hash is of an unknown kind"
            )),
            None => {}
        }
    }
    Ok(site.users.len())
}

pub(super) fn groups(
    transaction: &mut Transaction<'_>,
    site: &PythonSite,
    _left_behind: &mut Vec<String>,
) -> Result<usize, StoreError> {
    for row in &site.groups {
        let mut group = Group::new(GroupId::new(row.id), &row.group_name);
        group.description = non_empty(&row.description);
        group.terms = non_empty(&row.terms);
        group.discoverable = row.discoverable;
        transaction.record(Change::CreateGroup(group))?;
    }
    Ok(site.groups.len())
}

pub(super) fn memberships(
    transaction: &mut Transaction<'_>,
    site: &PythonSite,
    _left_behind: &mut Vec<String>,
) -> Result<usize, StoreError> {
    for row in &site.memberships {
        transaction.record(Change::AddMember(row.user_id, row.group_id))?;
    }
    Ok(site.memberships.len())
}

pub(super) fn identities(
    transaction: &mut Transaction<'_>,
    site: &PythonSite,
    _left_behind: &mut Vec<String>,
) -> Result<usize, StoreError> {
    for row in &site.identities {
        let identity = Identity::new(&row.provider_name, &row.external_id);
        transaction.link_identity(row.local_user_id, &identity)?;
    }
    Ok(site.identities.len())
}

pub(super) fn registrations(
    transaction: &mut Transaction<'_>,
    site: &PythonSite,
    _left_behind: &mut Vec<String>,
) -> Result<usize, StoreError> {
    for row in &site.applicants {
        let name = row.user_name.as_deref().unwrap_or_default();
        let hash = PasswordHash(row.user_password.clone().unwrap_or_default());
        transaction.put_registration(name, &row.email, &hash, now())?;
    }
    Ok(site.applicants.len())
}

pub(super) fn links(
    transaction: &mut Transaction<'_>,
    site: &PythonSite,
    left_behind: &mut Vec<String>,
) -> Result<usize, StoreError> {
    let mut count = 0;
    for row in &site.links {
        let operation = row.operation.to_uppercase().replace('-', "_");
        let Some(purpose) = purpose_of(&operation, row, site) else {
            left_behind.push(format!("a link for {operation}"));
            continue;
        };
        transaction.put_link(&row.token, &purpose, row.issued.unwrap_or(0))?;
        count += 1;
    }
    Ok(count)
}

/// What a link of Python's is for, unless its operation is unknown or it lacks its subject.
fn purpose_of(operation: &str, row: &LinkRow, site: &PythonSite) -> Option<Purpose> {
    let applicant = site
        .applicants
        .iter()
        .find(|applicant| Some(applicant.id) == row.user_pending_id)
        .and_then(|applicant| applicant.user_name.clone());
    Some(match operation {
        "WEBHOOK_USER_STATUS_ERROR" => Purpose::WebhookCallback(row.user_id?),
        "GROUP_ACCEPT_TERMS" => Purpose::AcceptTerms(row.user_id?, row.group_id?),
        "USER_REGISTRATION_CONFIRM_EMAIL" => Purpose::Confirm(applicant?),
        "USER_REGISTRATION_ADMIN_APPROVE" => Purpose::Approve(applicant?),
        "USER_REGISTRATION_ADMIN_DECLINE" => Purpose::Decline(applicant?),
        _ => return None,
    })
}

fn non_empty(text: &Option<String>) -> Option<String> {
    text.clone().filter(|text| !text.is_empty())
}
