//! One-time links, and the request for one that resets a password.

use magpie_core::Email;
use magpie_store::Actor;
use magpie_store::PasswordHash;
use magpie_store::program::Purpose;
use uuid::Uuid;

use super::context::Context;
use super::error::{OperationError, OperationResult};
use crate::mail;
use crate::ui::text::current_tag;

/// What following the link would do, if the caller may follow it. Nothing is changed.
pub(crate) fn inspect(context: Context<'_>, token: Uuid) -> OperationResult<Purpose> {
    let purpose = purpose_of(context, token)?;
    if matches!(purpose, Purpose::Approve(_) | Purpose::Decline(_)) {
        context.require_administrator()?;
    }
    Ok(purpose)
}

/// Does what the link is for, and returns that purpose.
pub(crate) fn follow(context: Context<'_>, token: Uuid) -> OperationResult<Purpose> {
    let purpose = inspect(context, token)?;
    let actor = match purpose {
        // Only a new password uses this link up.
        Purpose::ResetPassword(..) => return Ok(purpose),
        Purpose::WebhookCallback(_) => Actor::new("webhook receiver").quiet(),
        _ => context.actor(),
    };
    let steps = context.config.registration_steps;
    context.store().write(&actor, |transaction| {
        transaction.follow_link(&token.to_string(), steps, None)
    })?;
    Ok(purpose)
}

fn purpose_of(context: Context<'_>, token: Uuid) -> OperationResult<Purpose> {
    match context.store().link(&token.to_string())? {
        None => Err(OperationError::UnknownLink),
        Some(link) if link.is_expired => Err(OperationError::ExpiredLink),
        Some(link) => Ok(link.purpose),
    }
}

/// Mails a link if an account has that address. The caller is not told whether one has.
pub(crate) fn request_reset(context: Context<'_>, email: &Email) -> OperationResult<()> {
    check_resets_are_offered(context)?;
    context.limit_mail(email.as_str())?;
    let owner = context.policy().user_with_email(email.as_str());
    context.write(|transaction| {
        if let Some(owner) = owner {
            mail::suggest_language(transaction, &owner.name, &current_tag())?;
        }
        transaction.request_password_reset(email.as_str())
    })
}

pub(crate) fn check_resets_are_offered(context: Context<'_>) -> OperationResult<()> {
    if !context.config.has_mail {
        return Err(OperationError::NoMail);
    }
    Ok(())
}

/// A link that was found to be live, and to reset a password.
pub(crate) struct ResetLink(Uuid);

impl ResetLink {
    pub(crate) fn find(context: Context<'_>, token: Uuid) -> OperationResult<Self> {
        match purpose_of(context, token)? {
            Purpose::ResetPassword(..) => Ok(Self(token)),
            _ => Err(OperationError::NotAResetLink),
        }
    }
}

pub(crate) fn reset_password(
    context: Context<'_>,
    link: ResetLink,
    password: &PasswordHash,
) -> OperationResult<()> {
    let token = link.0.to_string();
    let steps = context.config.registration_steps;
    context.write(|transaction| transaction.follow_link(&token, steps, Some(password)))
}
