//! Joining and leaving groups.
//!
//! An administrator may put anyone in any group, and a manager in theirs. Others may join and leave discoverable groups,
//! and only for themselves. Nobody can accept terms for someone else.

use magpie_core::{GroupId, Period, User, UserId};
use magpie_store::Joined;

use super::context::Context;
use super::error::{OperationError, OperationResult};
use super::groups;
use crate::routing::Manager;

/// Makes a user a member, or mails them the group's terms.
pub(crate) fn add(
    _: &Manager,
    context: Context<'_>,
    user: UserId,
    group_name: &str,
    period: Period,
) -> OperationResult<Joined> {
    context.write_in_charge(|transaction, authority| {
        // An invitation is no change of the policy, and a manager is not to learn which other groups exist.
        match groups::named(transaction.policy(), group_name) {
            Ok(group) if authority.manages(group) => {
                Ok(transaction.join_group_during(user, group, period)?)
            }
            Err(missing) if authority.is_total() => Err(missing.into()),
            _ => Err(OperationError::NotAllowed),
        }
    })
}

/// Replaces the dates of a membership.
pub(crate) fn date(
    _: &Manager,
    context: Context<'_>,
    user: UserId,
    group: GroupId,
    period: Period,
) -> OperationResult<()> {
    context.write_in_charge(|draft, _| Ok(draft.date_member(user, group, period)?))
}

pub(crate) fn remove(
    _: &Manager,
    context: Context<'_>,
    user: UserId,
    group: GroupId,
) -> OperationResult<()> {
    context.write_in_charge(|transaction, _| Ok(transaction.leave_group(user, group)?))
}

/// As [`add`], but open to the user too, so the mail that it causes is limited.
pub(crate) fn join(context: Context<'_>, user: &User, group_name: &str) -> OperationResult<Joined> {
    check_self_service(context, user.id, group_name)?;
    let group = context.policy().group_named(group_name);
    if group.is_some_and(|group| group.discoverable && group.terms.is_some()) {
        context.limit_mail(&user.email)?;
    }
    write_membership(context, user.id, group_name)
}

/// As [`remove`], but open to the user too.
pub(crate) fn leave(context: Context<'_>, user: UserId, group_name: &str) -> OperationResult<()> {
    check_self_service(context, user, group_name)?;
    context.write(|transaction| {
        let group = groups::named(transaction.policy(), group_name)?;
        transaction.leave_group(user, group)
    })
}

/// Joins a group that is discoverable, or whose terms were mailed to the user.
pub(crate) fn accept_terms(
    context: Context<'_>,
    user: UserId,
    group_name: &str,
) -> OperationResult<()> {
    if !is_invited(context, user, group_name) {
        check_self_service(context, user, group_name)?;
    }
    if !context.is_caller(user) {
        return Err(OperationError::TermsOfAnother);
    }
    context.write(|transaction| {
        let group = groups::named(transaction.policy(), group_name)?;
        transaction.accept_terms(user, group)
    })
}

/// A missing group is refused like a hidden one, so that names cannot be guessed.
fn check_self_service(context: Context<'_>, user: UserId, group_name: &str) -> OperationResult<()> {
    let group = context.policy().group_named(group_name);
    if context.is_caller(user) && group.is_some_and(|group| group.discoverable) {
        return Ok(());
    }
    context.require_administrator()
}

fn is_invited(context: Context<'_>, user: UserId, group_name: &str) -> bool {
    let Some(group) = context.policy().group_named(group_name) else {
        return false;
    };
    let pending = context.store().pending_memberships(Some(user));
    pending.is_ok_and(|pending| pending.contains(&(user, group.id)))
}

fn write_membership(
    context: Context<'_>,
    user: UserId,
    group_name: &str,
) -> OperationResult<Joined> {
    context.write(|transaction| {
        let group = groups::named(transaction.policy(), group_name)?;
        transaction.join_group(user, group)
    })
}
