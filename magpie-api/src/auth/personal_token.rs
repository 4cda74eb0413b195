//! Recognising a personal token that did not identify its caller, as when a cookie came with it.

use magpie_store::TOKEN_PREFIX;

use super::authorization::Authorization;

/// Whether the value of an `Authorization` header holds one of our tokens, valid or not, under any scheme.
pub(crate) fn holds_personal_token(header: &[u8]) -> bool {
    let is_token = |text: &str| text.trim().starts_with(TOKEN_PREFIX);
    if let Some(authorization) = Authorization::read(header, None)
        && let Ok(credentials) = authorization.credentials()
        && (is_token(credentials.secret.expose())
            || credentials.login.as_deref().is_some_and(is_token))
    {
        return true;
    }
    String::from_utf8_lossy(header)
        .split([' ', '\t', ',', '=', '"'])
        .any(is_token)
}
