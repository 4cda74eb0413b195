//! What a provider has said of someone, and on what occasion.

use magpie_store::now;
use serde_json::Value;

use super::claims::time;

/// Claims that a provider vouches for.
pub(crate) struct Statement {
    /// They have the names that OpenID Connect gives them, whatever the provider's protocol.
    pub(super) claims: Value,
    pub(super) occasion: Occasion,
    /// The Unix time at which they were true, by the provider's clock if it tells.
    pub(super) issued: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Occasion {
    /// A sign-in at which the provider said all that it has to say.
    SignIn,
    /// A sign-in at which the user info could not be had.
    SignInWithoutUserInfo,
    /// The use of an access token, whose claims depend on the scopes that its holder chose.
    AccessToken,
}

impl Statement {
    /// Claims that the provider has only just given.
    pub(super) fn fresh(claims: Value, occasion: Occasion) -> Self {
        Self {
            issued: time(&claims, "iat").unwrap_or_else(now),
            claims,
            occasion,
        }
    }

    /// The claims inside an access token. One that does not tell its age may be of any age.
    pub(super) fn in_access_token(claims: Value) -> Self {
        Self {
            issued: time(&claims, "iat").unwrap_or(0),
            claims,
            occasion: Occasion::AccessToken,
        }
    }
}
