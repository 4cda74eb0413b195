//! One provider's side of the authorization code flow.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use magpie_core::Secret;
use magpie_runtime::{Client, Unanswered, basic};
use magpie_services::program::percent_encode;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::claims::text;
use super::endpoints::Endpoints;
use super::openid::OpenId;

/// An outside provider, and our registration with it.
pub(crate) struct Provider {
    /// Its name in URLs, and in the names of its users.
    pub(crate) name: String,
    pub(crate) display_name: String,
    pub(super) client_id: String,
    pub(super) client_secret: Option<Secret>,
    pub(super) scope: String,
    pub(super) client: Client,
    pub(super) protocol: Protocol,
}

pub(super) enum Protocol {
    OpenId(Box<OpenId>),
    GitHub(Endpoints),
    Wso2(Endpoints),
}

/// What ties the two halves of one flow together.
pub(crate) struct Secrets {
    pub(crate) redirect_uri: String,
    pub(crate) state: String,
    pub(crate) nonce: String,
    pub(crate) verifier: String,
}

impl Provider {
    pub(super) fn openid(&self) -> Option<&OpenId> {
        match &self.protocol {
            Protocol::OpenId(openid) => Some(openid),
            Protocol::GitHub(_) | Protocol::Wso2(_) => None,
        }
    }

    fn endpoints(&self) -> Result<Endpoints, String> {
        match &self.protocol {
            Protocol::OpenId(openid) => Ok(openid.description(&self.client)?.endpoints.clone()),
            Protocol::GitHub(endpoints) | Protocol::Wso2(endpoints) => Ok(endpoints.clone()),
        }
    }

    /// Where the browser is sent to sign in.
    pub(crate) fn authorization_url(&self, secrets: &Secrets) -> Result<String, String> {
        let challenge = URL_SAFE_NO_PAD.encode(Sha256::digest(&secrets.verifier));
        let parameters = [
            ("response_type", "code"),
            ("client_id", &self.client_id),
            ("redirect_uri", &secrets.redirect_uri),
            ("scope", &self.scope),
            ("state", &secrets.state),
            ("nonce", &secrets.nonce),
            ("code_challenge", &challenge),
            ("code_challenge_method", "S256"),
        ];
        url::Url::parse_with_params(&self.endpoints()?.authorize, parameters)
            .map(String::from)
            .map_err(|error| error.to_string())
    }

    /// Trades the code for what the provider says of the user.
    pub(crate) fn redeem(&self, code: &str, secrets: &Secrets) -> Result<Value, String> {
        let tokens = self.request_tokens(code, secrets)?;
        let access_token = text(&tokens, "access_token").ok_or("it gave no access token")?;
        let Some(openid) = self.openid() else {
            return Ok(self.user_info(access_token)?);
        };

        let id_token = text(&tokens, "id_token").ok_or("it gave no ID token")?;
        let mut claims = openid.verify(&self.client, id_token, &self.client_id)?;
        let is_for_another_client = text(&claims, "azp").is_some_and(|it| it != self.client_id);
        if text(&claims, "nonce") != Some(&secrets.nonce) || is_for_another_client {
            return Err("the ID token was made for another sign-in".to_owned());
        }
        // Some providers keep the address and the groups out of the ID token.
        if !self.endpoints()?.user_info.is_empty() {
            add_missing_claims(&mut claims, self.user_info(access_token)?);
        }
        Ok(claims)
    }

    fn request_tokens(&self, code: &str, secrets: &Secrets) -> Result<Value, String> {
        let takes_basic = match &self.protocol {
            Protocol::OpenId(openid) => openid.description(&self.client)?.takes_basic,
            Protocol::GitHub(_) => false,
            Protocol::Wso2(_) => true,
        };
        let mut form = url::form_urlencoded::Serializer::new(String::new());
        form.append_pair("grant_type", "authorization_code");
        form.append_pair("code", code);
        form.append_pair("redirect_uri", &secrets.redirect_uri);
        form.append_pair("code_verifier", &secrets.verifier);

        let authorization;
        let mut headers = vec![("content-type", "application/x-www-form-urlencoded")];
        match self.client_secret.as_ref().map(Secret::expose) {
            Some(secret) if takes_basic => {
                // Both parts are escaped first (RFC 6749, section 2.3.1).
                authorization = basic(&percent_encode(&self.client_id), &percent_encode(secret));
                headers.push(("authorization", &authorization));
            }
            Some(secret) => {
                form.append_pair("client_id", &self.client_id);
                form.append_pair("client_secret", secret);
            }
            None => {
                form.append_pair("client_id", &self.client_id);
            }
        }
        let url = self.endpoints()?.token;
        let body = form.finish();
        Ok(self
            .client
            .json("POST", &url, &headers, Some(body.as_bytes()))?)
    }

    /// The user's claims, under the names that OpenID Connect gives them.
    pub(super) fn user_info(&self, access_token: &str) -> Result<Value, Unanswered> {
        let url = self.endpoints().map_err(Unanswered::Down)?.user_info;
        let profile = self.get(&url, access_token)?;
        if !matches!(self.protocol, Protocol::GitHub(_)) {
            return Ok(profile);
        }
        let email = match text(&profile, "email") {
            Some(public) => Some(Value::from(public)),
            None => self.private_github_email(&url, access_token),
        };
        Ok(json!({"sub": text(&profile, "login"), "email": email}))
    }

    /// GitHub leaves a private address out of the profile, and lists it apart.
    fn private_github_email(&self, profile_url: &str, access_token: &str) -> Option<Value> {
        let entries = self
            .get(&format!("{profile_url}/emails"), access_token)
            .ok()?;
        let is_set = |entry: &Value, flag: &str| entry.get(flag) == Some(&Value::Bool(true));
        let mut entries = entries.as_array()?.iter();
        let main = entries.find(|entry| is_set(entry, "primary") && is_set(entry, "verified"))?;
        main.get("email").cloned()
    }

    fn get(&self, url: &str, access_token: &str) -> Result<Value, Unanswered> {
        let bearer = format!("Bearer {access_token}");
        self.client
            .json("GET", url, &[("authorization", &bearer)], None)
    }
}

/// Adds what `more` says of the same subject. The signed claims win.
fn add_missing_claims(signed: &mut Value, more: Value) {
    if let Value::Object(signed) = signed
        && let Value::Object(more) = more
        && more.get("sub") == signed.get("sub")
    {
        for (name, value) in more {
            signed.entry(name).or_insert(value);
        }
    }
}
