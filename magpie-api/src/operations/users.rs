//! Creating, changing and deleting users.

use magpie_core::{Email, Policy, User, UserId, UserName, UserStatus};
use magpie_services::{Draft, RuleError};
use magpie_store::PasswordHash;
use magpie_store::{StoreError, Transaction};

use super::context::Context;
use super::error::{OperationError, OperationResult};
use super::groups;
use crate::auth::Caller;
use crate::routing::{Admin, Owner};
use crate::views::UserView;

pub(crate) struct NewUser {
    pub(crate) name: UserName,
    pub(crate) email: Email,
    pub(crate) password: Option<PasswordHash>,
    /// The name of a group to join.
    pub(crate) group: Option<String>,
    /// When that membership counts.
    pub(crate) period: magpie_core::Period,
}

pub(crate) fn check_not_reserved(
    draft: &Draft,
    name: &UserName,
    email: &Email,
) -> OperationResult<()> {
    match draft.check_new_user(name, email) {
        Err(reserved @ RuleError::Reserved(..)) => Err(reserved.into()),
        _ => Ok(()),
    }
}

pub(crate) fn create(_: &Admin, context: Context<'_>, new: &NewUser) -> OperationResult<UserId> {
    context.write(|transaction| -> OperationResult<_> {
        // A reserved name is reported before a missing group, and a taken name after it.
        check_not_reserved(transaction, &new.name, &new.email)?;
        let group = match &new.group {
            Some(name) => Some(groups::named(transaction.policy(), name)?),
            None => None,
        };
        let user = transaction.create_user(&new.name, &new.email)?;
        if let Some(password) = &new.password {
            transaction.put_password(user, password)?;
        }
        if let Some(group) = group
            && !transaction.policy().is_member(user, group)
        {
            transaction.join_group_during(user, group, new.period)?;
        }
        Ok(user)
    })
}

/// The whole view of a user of `policy`.
pub(crate) fn describe(context: Context<'_>, policy: &Policy, user: &User) -> UserView {
    // A session must still be recognised while the database is away.
    let has_pending_group = context.live_policy.has_database()
        && context
            .store()
            .pending_memberships(Some(user.id))
            .is_ok_and(|groups| !groups.is_empty());
    UserView::whole(policy, user, has_pending_group)
}

/// New values for a user. `None` leaves a part as it is.
#[derive(Default)]
pub(crate) struct UserChange {
    pub(crate) name: Option<UserName>,
    pub(crate) email: Option<Email>,
    pub(crate) password: Option<PasswordHash>,
    pub(crate) status: Option<UserStatus>,
    pub(crate) disabled: Option<bool>,
}

/// The parts of a user that a change touches, which is all that decides who may make it.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Touched {
    pub(crate) name: bool,
    pub(crate) email: bool,
    pub(crate) password: bool,
    pub(crate) status: bool,
    pub(crate) disabled: bool,
}

/// What is left to tell a caller after a change of a user.
pub(crate) struct Updated {
    /// A new address waits for its confirmation.
    pub(crate) awaits_confirmation: bool,
    /// For a caller who has changed their own password, which voided their session.
    pub(crate) cookie: Option<String>,
}

pub(crate) fn update(
    _: &Owner,
    context: Context<'_>,
    user: UserId,
    change: &UserChange,
) -> OperationResult<Updated> {
    check_update(context, user, change.touched())?;
    if change.email.is_some() && !context.is_administrator() {
        context.limit_claims()?;
    }
    let confirms_email = !context.is_administrator() && context.config.has_mail;
    if confirms_email && let Some(email) = &change.email {
        context.limit_mail(email.as_str())?;
    }
    let changed = context.write(|transaction| change.apply(transaction, user, confirms_email))?;

    let mut cookie = None;
    let is_own_session = matches!(context.caller, Caller::Session(ticket) if ticket.user == user);
    if is_own_session && change.password.is_some() {
        cookie = Some(context.auth.sessions.cookie_for(&changed));
    }
    Ok(Updated {
        awaits_confirmation: confirms_email && change.email.is_some(),
        cookie,
    })
}

/// Whether the caller may change these parts of a user, whatever the new values are.
pub(crate) fn check_update(
    context: Context<'_>,
    user: UserId,
    touched: Touched,
) -> OperationResult<()> {
    let draft = context.scratch_draft();
    draft.real_user(user)?;
    if touched == Touched::default() {
        return Err(OperationError::NothingWouldChange);
    }
    // Registration vouches for addresses, and without mail a new one could not be confirmed.
    let guards_email = context.config.has_registration && !context.config.has_mail;
    let needs_administrator =
        touched.name || touched.status || touched.disabled || (touched.email && guards_email);
    if needs_administrator && !context.is_administrator() {
        return Err(OperationError::AdministratorsOnly);
    }
    if touched.email || touched.password {
        context.refuse_tokens()?;
    }
    draft.editable_user(user)?;
    Ok(())
}

impl UserChange {
    fn touched(&self) -> Touched {
        Touched {
            name: self.name.is_some(),
            email: self.email.is_some(),
            password: self.password.is_some(),
            status: self.status.is_some(),
            disabled: self.disabled.is_some(),
        }
    }

    /// Returns the user as changed.
    fn apply(
        &self,
        transaction: &mut Transaction<'_>,
        user: UserId,
        confirms_email: bool,
    ) -> OperationResult<User> {
        if let Some(name) = &self.name {
            match transaction.rename_user(user, name) {
                Err(StoreError::Rule(cause @ RuleError::Reserved(..))) => {
                    return Err(OperationError::ReservedUserName(cause));
                }
                outcome => outcome?,
            }
        }
        if let Some(password) = &self.password {
            transaction.change_password(user, password)?;
        }
        match &self.email {
            Some(email) if confirms_email => transaction.request_email_change(user, email)?,
            Some(email) => transaction.set_email(user, email)?,
            None => {}
        }
        if let Some(disabled) = self.disabled {
            transaction.set_disabled(user, disabled)?;
        }
        if let Some(status) = self.status {
            transaction.set_status(user, status)?;
        }
        Ok(transaction.real_user(user)?.clone())
    }
}

/// Stops an outside provider from signing in to the account.
pub(crate) fn unlink(
    _: &Owner,
    context: Context<'_>,
    user: UserId,
    provider: &str,
) -> OperationResult<()> {
    context.refuse_tokens()?;
    context.write(|transaction| transaction.unlink_identities(user, provider))
}

pub(crate) fn delete(_: &Owner, context: Context<'_>, user: UserId) -> OperationResult<()> {
    context.edit(|draft| draft.delete_user(user))
}
