//! Checking an access token: a JWT by its signature, and any other by asking its provider.

use magpie_runtime::Unanswered;
use serde_json::Value;

use super::claims::{add_missing, text, time};
use super::description::Expected;
use super::introspection::{self, Finding};
use super::openid::OpenId;
use super::provider::Provider;
use super::statement::{Occasion, Statement};

pub(super) type Verdict = Result<Statement, Unanswered>;

/// What becomes of an opaque token that may have been made for another application.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum UnknownAudience {
    Accepted,
    Refused,
}

/// The verdict on a token, if it can be had without the provider.
pub(super) fn check_at_hand(provider: &Provider, token: &str) -> Option<Verdict> {
    let openid = signer(provider, token)?;
    let expected = Expected::token_for(&openid.entry.audience);
    let checked = openid.description_at_hand()?.check(token, expected);
    let claims = checked.map_err(Unanswered::Refused).transpose()?;
    Some(claims.and_then(signed_statement))
}

/// The verdict on a token. It may wait for the provider, so it must run in one of its turns.
pub(super) fn check(provider: &Provider, token: &str, unknown: UnknownAudience) -> Verdict {
    let Some(openid) = signer(provider, token) else {
        return check_opaque(provider, token, unknown);
    };
    let expected = Expected::token_for(&openid.entry.audience);
    signed_statement(openid.verify(&provider.client, token, expected)?)
}

/// Whose keys check the token, if it is a JWT.
fn signer<'a>(provider: &'a Provider, token: &str) -> Option<&'a OpenId> {
    let is_jwt = token.matches('.').count() == 2;
    provider.openid().filter(|_| is_jwt)
}

fn signed_statement(claims: Value) -> Verdict {
    if is_id_or_logout_token(&claims) {
        return Err(Unanswered::Refused("it is not an access token".to_owned()));
    }
    Ok(Statement::in_access_token(claims))
}

fn check_opaque(provider: &Provider, token: &str, unknown: UnknownAudience) -> Verdict {
    let answer = match introspection::examine(provider, token)? {
        Finding::Ours(answer) => answer,
        _ if unknown == UnknownAudience::Refused => {
            let cause = "its audience cannot be checked, and MAGPIE_OPAQUE_TOKENS_ENABLED is false";
            return Err(Unanswered::Refused(cause.to_owned()));
        }
        Finding::ForAnyone(answer) => answer,
        Finding::Unknown => Value::Null,
    };
    // User info is asked even so: it has the name and the groups, and takes no refresh token.
    let claims = provider.user_info(token)?;
    if text(&answer, "sub").is_some_and(|subject| Some(subject) != text(&claims, "sub")) {
        let cause = "introspection and user info name different subjects";
        return Err(Unanswered::Refused(cause.to_owned()));
    }
    let mut statement = Statement::fresh(claims, Occasion::AccessToken);
    // Some providers' user info repeats what was true when the token was made.
    statement.issued = time(&answer, "iat").unwrap_or(statement.issued);
    if let Some(end) = time(&answer, "exp")
        && let Some(claims) = statement.claims.as_object_mut()
    {
        claims.insert("exp".to_owned(), end.into());
    }
    add_missing(&mut statement.claims, answer);
    Ok(statement)
}

/// An ID or logout token has the same signature and audience as an access token, but is no
/// credential (RFC 9068, section 5).
fn is_id_or_logout_token(claims: &Value) -> bool {
    let has = |name| claims.get(name).is_some();
    let says_id = |name| text(claims, name).is_some_and(|kind| kind.eq_ignore_ascii_case("id"));
    has("at_hash") || has("c_hash") || has("events") || says_id("typ") || says_id("token_use")
}
