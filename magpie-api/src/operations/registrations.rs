//! Applying for an account, and deciding on an application.

use magpie_core::{Email, UserName};
use magpie_store::PasswordHash;

use super::context::Context;
use super::error::OperationResult;
use crate::mail;
use crate::routing::Admin;
use crate::ui::text::current_tag;

pub(crate) struct Application {
    pub(crate) name: UserName,
    pub(crate) email: Email,
    pub(crate) password: PasswordHash,
}

/// Records the application, and mails the link that confirms its address.
pub(crate) fn apply(context: Context<'_>, application: &Application) -> OperationResult<()> {
    let Application {
        name,
        email,
        password,
    } = application;
    context.limit_claims()?;
    // An application that names an existing user must not count against the limit on mail.
    context.scratch_draft().check_new_user(name, email)?;
    context.limit_mail(email.as_str())?;
    context.write(|transaction| {
        transaction.register(name, email, password)?;
        mail::set_language(transaction, name.as_str(), &current_tag())
    })
}

pub(crate) fn approve(_: &Admin, context: Context<'_>, name: &str) -> OperationResult<()> {
    let steps = context.config.registration_steps;
    context.write(|transaction| transaction.approve_registration(name, steps))
}

/// Deletes the registration, and tells the applicant.
pub(crate) fn decline(_: &Admin, context: Context<'_>, name: &str) -> OperationResult<()> {
    context.write(|transaction| transaction.decline_registration(name))
}

/// Deletes the registration, and tells nobody.
pub(crate) fn delete(_: &Admin, context: Context<'_>, name: &str) -> OperationResult<()> {
    context.write(|transaction| transaction.delete_registration(name))
}
