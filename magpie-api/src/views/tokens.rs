//! Personal tokens.

use magpie_core::{Policy, Secret, Token};
use schemars::JsonSchema;
use serde::Serialize;

use crate::auth::access_keys::AccessKeyPair;

/// A token, by name.
#[derive(Serialize, JsonSchema)]
#[expect(missing_docs, reason = "the fields are those of a token")]
pub struct TokenView {
    pub token_id: u32,
    pub name: String,
    pub created_at: String,
    pub expires_at: Option<String>,
    pub services: Option<Vec<String>>,
    pub permissions: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub secret: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub s3: Option<AccessKeyPair>,
}

impl TokenView {
    /// The view, which shows the secret if one is given.
    pub fn new(policy: &Policy, token: &Token, secret: Option<&Secret>) -> Self {
        Self {
            token_id: token.id.get(),
            name: token.name.clone(),
            created_at: crate::time::format(token.created),
            expires_at: token.expires.map(crate::time::format),
            services: token.services.as_ref().map(|ids| {
                ids.iter()
                    .filter_map(|id| Some(policy.resource(*id)?.name().to_owned()))
                    .collect()
            }),
            permissions: token
                .permissions
                .as_ref()
                .map(|names| names.iter().map(ToString::to_string).collect()),
            secret: secret.map(|secret| secret.expose().to_owned()),
            s3: None,
        }
    }
}
