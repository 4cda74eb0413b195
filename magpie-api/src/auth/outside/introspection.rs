//! Asking a provider for whom an opaque token was made (RFC 7662).

use std::sync::atomic::Ordering;

use magpie_runtime::Unanswered;
use magpie_services::program::IdentityProviderEntry;
use serde_json::Value;

use super::claims::{flag, text, time, values};
use super::description::{Introspection, LEEWAY_SECONDS};
use super::openid::OpenId;
use super::provider::Provider;

/// No provider has issued this token, so whoever may ask about it is told that it is not active.
const MADE_UP_TOKEN: &str = "magpie-asks-whether-it-may-introspect";

/// What is known of an opaque token that introspection does not condemn.
pub(super) enum Finding {
    /// It is active and made for us, by this answer.
    Ours(Value),
    /// It is active by this answer, which does not say for whom it was made.
    ForAnyone(Value),
    /// The provider does not introspect tokens, or not for us.
    Unknown,
}

pub(super) fn examine(provider: &Provider, token: &str) -> Result<Finding, Unanswered> {
    let Some(openid) = provider.openid().filter(|it| it.entry.introspection) else {
        return Ok(Finding::Unknown);
    };
    let description = openid.description(&provider.client)?;
    let Some(endpoint) = &description.introspection else {
        return Ok(Finding::Unknown);
    };
    match ask(provider, openid, endpoint, token)? {
        Some(answer) => judge(&openid.entry, answer).map_err(|it| Unanswered::Refused(it.into())),
        None => Ok(Finding::Unknown),
    }
}

/// The endpoint's answer, or `None` if it is closed to our client.
///
/// A token is checked less strictly where the endpoint is closed, so no token may be able to make
/// it look so. It counts as closed only if it has never answered, and refuses our own token too.
fn ask(
    provider: &Provider,
    openid: &OpenId,
    endpoint: &Introspection,
    token: &str,
) -> Result<Option<Value>, Unanswered> {
    let has_answered = || openid.has_introspected.load(Ordering::Relaxed);
    let post = |token| {
        let fields = [("token", token), ("token_type_hint", "access_token")];
        let answer = provider.post(&endpoint.url, &fields, endpoint.takes_basic)?;
        openid.has_introspected.store(true, Ordering::Relaxed);
        Ok(answer)
    };
    if endpoint.is_closed.load(Ordering::Relaxed) && !has_answered() {
        return Ok(None);
    }
    let cause = match post(token) {
        Err(Unanswered::Refused(cause)) => cause,
        outcome => return outcome.map(Some),
    };
    if !has_answered()
        && let Err(fault @ Unanswered::Down(_)) = post(MADE_UP_TOKEN)
    {
        return Err(fault);
    }
    if has_answered() {
        return Err(Unanswered::Refused(format!("introspection fails: {cause}")));
    }
    if !endpoint.is_closed.swap(true, Ordering::Relaxed) {
        tracing::warn!(
            provider = provider.name,
            ?cause,
            "the provider does not let our client use its token introspection, so the audience of \
             opaque tokens is not checked; allow it there, or set MAGPIE_OPAQUE_TOKENS_ENABLED=false \
             to refuse them"
        );
    }
    Ok(None)
}

fn judge(entry: &IdentityProviderEntry, answer: Value) -> Result<Finding, &'static str> {
    if flag(&answer, "active") != Some(true) {
        return Err(
            "introspection says that it is not active, or will not describe it to our client",
        );
    }
    let now = magpie_store::now();
    let has_expired =
        time(&answer, "exp").is_some_and(|end| end < now.saturating_sub(LEEWAY_SECONDS));
    let is_early = time(&answer, "nbf").is_some_and(|start| start > now + LEEWAY_SECONDS);
    if has_expired || is_early {
        return Err("it has expired, or is not valid yet");
    }
    if !is_bearer_token(&answer) {
        return Err("it is not a bearer access token");
    }

    let audiences = values(&answer, "aud").unwrap_or_default();
    let client = text(&answer, "client_id").or(text(&answer, "azp"));
    let is_for_us = audiences.iter().any(|it| *it == entry.audience);
    let is_from_us = client.is_some_and(|it| it == entry.client_id || it == entry.audience);
    if is_for_us || is_from_us {
        Ok(Finding::Ours(answer))
    } else if audiences.is_empty() && client.is_none() {
        Ok(Finding::ForAnyone(answer))
    } else {
        Err("it was made for another application")
    }
}

/// Providers also describe refresh tokens, and tokens that are good only with their holder's key.
fn is_bearer_token(answer: &Value) -> bool {
    let is_other_kind = |name: &&str| {
        let kind = text(answer, name).unwrap_or_default().to_ascii_lowercase();
        matches!(
            kind.as_str(),
            "refresh" | "refresh_token" | "id" | "id_token" | "dpop"
        )
    };
    let is_bound = answer.get("cnf").is_some_and(|key| !key.is_null());
    !is_bound && !["token_type", "token_use", "typ"].iter().any(is_other_kind)
}
