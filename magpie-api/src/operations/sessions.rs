//! Starting and ending sessions.

use magpie_core::{Secret, UserId};

use super::context::Context;
use super::error::{OperationError, OperationResult};
use crate::routing::Owner;

pub(crate) struct Credentials {
    /// A user's name or address.
    pub(crate) login: String,
    pub(crate) password: Secret,
}

/// Checks the credentials, and returns the `Set-Cookie` value of a new session.
pub(crate) fn sign_in(context: Context<'_>, credentials: &Credentials) -> OperationResult<String> {
    // Another site would choose an account of its own, and so gain whatever the visitor then puts
    // in it, such as an outside identity.
    if context.is_cross_site {
        return Err(OperationError::CrossSiteSignIn);
    }
    check_login(context, &credentials.login)?;
    let limit = &context.auth.password_limit;
    let attempt = limit
        .begin(context.policy(), &credentials.login, context.network)
        .map_err(OperationError::Credentials)?;
    let verified = limit
        .finish(attempt, context.store(), &credentials.password)
        .map_err(OperationError::Credentials)?;
    Ok(context.auth.sessions.cookie(verified.ticket))
}

/// Refuses the anonymous user, whatever the password.
pub(crate) fn check_login(context: Context<'_>, login: &str) -> OperationResult<()> {
    if let Some(anonymous) = context.policy().anonymous().user()
        && (anonymous.name.eq_ignore_ascii_case(login)
            || anonymous.email.eq_ignore_ascii_case(login))
    {
        return Err(OperationError::AnonymousSignIn {
            login: login.to_owned(),
        });
    }
    Ok(())
}

/// The `Set-Cookie` values that make a browser forget its session.
pub(crate) fn sign_out(context: Context<'_>) -> impl IntoIterator<Item = String> {
    context.auth.sessions.clearing(&context.config.urls.host)
}

pub(crate) fn end_all(_: &Owner, context: Context<'_>, user: UserId) -> OperationResult<()> {
    context.edit(|draft| draft.end_sessions(user, magpie_store::now()))
}
