//! The `identity_providers` section.

use std::collections::BTreeMap;

use magpie_core::{Secret, UserName};
use serde_json::Value;

use super::fields::{Fields, has_http_scheme};

/// An OpenID Connect provider through which users may sign in.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct IdentityProviderEntry {
    /// Its name on the sign-in page.
    pub display_name: String,
    /// Its issuer, under which its description is found.
    pub issuer: String,
    /// What it calls us.
    pub client_id: String,
    /// Our password there. A public client has none.
    pub client_secret: Option<Secret>,
    /// The scopes to ask for.
    pub scopes: Vec<String>,
    /// The audience that an access token must have. By default, the client's id.
    pub audience: String,
    /// The claim that lists a user's groups. A dot goes into an object.
    pub groups_claim: String,
    /// From values of that claim to our groups. Membership of these groups follows the claim at
    /// each sign-in.
    pub groups: BTreeMap<String, String>,
    /// Whether the provider leaves that claim out for a user who has no group, if the site says.
    pub omits_empty_groups: Option<bool>,
    /// Whether opaque tokens are put to the provider's token introspection, if it has one.
    pub introspection: bool,
}

impl IdentityProviderEntry {
    pub(super) fn read(name: &str, entry: Value) -> Result<Self, String> {
        // The API knows sign-in with a local password as the provider `ziggurat`.
        if name.parse::<UserName>().is_err() || name == "ziggurat" {
            return Err(
                "a provider's name is lower-case words joined by one of _ - . and is not ziggurat"
                    .to_owned(),
            );
        }
        let known = [
            "display_name",
            "issuer",
            "client_id",
            "client_secret",
            "scopes",
            "audience",
            "groups_claim",
            "groups",
            "omits_empty_groups",
            "introspection",
        ];
        let mut fields = Fields::new(entry, &known)?;
        let issuer = fields.required("issuer")?;
        let client_id = fields.required("client_id")?;
        let mut scopes = fields.texts("scopes")?;
        if !has_http_scheme(&issuer) {
            return Err("issuer must be a URL".to_owned());
        }
        if scopes.is_empty() {
            scopes = ["email", "profile"].map(str::to_owned).into();
        }
        // Without the scope `openid`, a provider gives no ID token.
        scopes.retain(|scope| scope != "openid");
        scopes.insert(0, "openid".to_owned());
        Ok(Self {
            display_name: fields
                .text("display_name")?
                .unwrap_or_else(|| name.to_owned()),
            client_secret: fields.text("client_secret")?.map(Secret::new),
            audience: fields
                .text("audience")?
                .unwrap_or_else(|| client_id.clone()),
            groups_claim: fields
                .text("groups_claim")?
                .unwrap_or_else(|| "groups".to_owned()),
            groups: fields.typed("groups")?.unwrap_or_default(),
            omits_empty_groups: fields.flag("omits_empty_groups")?,
            introspection: fields.flag("introspection")?.unwrap_or(true),
            issuer,
            client_id,
            scopes,
        })
    }
}
