//! Joining and leaving groups.
//!
//! An administrator may put anyone in any group. Others may join and leave discoverable groups,
//! and only for themselves. Nobody can accept terms for someone else.

use magpie_core::{GroupId, User, UserId};
use magpie_store::Joined;

use super::context::Context;
use super::error::{OperationError, OperationResult};
use super::groups;
use crate::routing::Admin;

/// Makes a user a member, or mails them the group's terms.
pub(crate) fn add(
    _: &Admin,
    context: Context<'_>,
    user: UserId,
    group_name: &str,
) -> OperationResult<Joined> {
    write_membership(context, user, group_name)
}

pub(crate) fn remove(
    _: &Admin,
    context: Context<'_>,
    user: UserId,
    group: GroupId,
) -> OperationResult<()> {
    context.write(|transaction| transaction.leave_group(user, group))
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
