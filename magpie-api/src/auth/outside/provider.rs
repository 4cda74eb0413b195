//! One provider's side of the authorization code flow.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use magpie_core::Secret;
use magpie_runtime::{Client, Unanswered, basic};
use magpie_services::program::percent_encode;
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::openid::OpenId;

pub(crate) struct Provider {
    /// As in URLs, and in the names of its users.
    pub(crate) name: String,
    pub(crate) display_name: String,
    pub(crate) client_id: String,
    pub(crate) client_secret: Option<Secret>,
    pub(crate) scope: String,
    pub(crate) client: Client,
    pub(crate) protocol: Protocol,
}

pub(crate) enum Protocol {
    OpenId(Box<OpenId>),
    GitHub(Endpoints),
    Wso2(Endpoints),
}

#[derive(Clone)]
pub(crate) struct Endpoints {
    pub(crate) authorize: String,
    pub(crate) token: String,
    pub(crate) user_info: String,
}

/// What ties the two halves of one flow together.
pub(crate) struct Secrets {
    pub(crate) redirect_uri: String,
    pub(crate) state: String,
    pub(crate) nonce: String,
    pub(crate) verifier: String,
}

pub(crate) fn text<'a>(claims: &'a Value, name: &str) -> Option<&'a str> {
    claims.get(name)?.as_str().filter(|text| !text.is_empty())
}

impl Provider {
    pub(crate) fn openid(&self) -> Option<&OpenId> {
        if let Protocol::OpenId(openid) = &self.protocol {
            Some(openid)
        } else {
            None
        }
    }

    fn endpoints(&self) -> Result<Endpoints, String> {
        match &self.protocol {
            Protocol::OpenId(openid) => Ok(openid.description(&self.client)?.endpoints.clone()),
            Protocol::GitHub(endpoints) | Protocol::Wso2(endpoints) => Ok(endpoints.clone()),
        }
    }

    pub(crate) fn authorization_url(&self, secrets: &Secrets) -> Result<String, String> {
        let parameters = [
            ("response_type", "code"),
            ("client_id", &self.client_id),
            ("redirect_uri", &secrets.redirect_uri),
            ("scope", &self.scope),
            ("state", &secrets.state),
            ("nonce", &secrets.nonce),
            (
                "code_challenge",
                &URL_SAFE_NO_PAD.encode(Sha256::digest(&secrets.verifier)),
            ),
            ("code_challenge_method", "S256"),
        ];
        url::Url::parse_with_params(&self.endpoints()?.authorize, parameters)
            .map(String::from)
            .map_err(|error| error.to_string())
    }

    /// Trades the code for what the provider says of the user.
    pub(crate) fn redeem(&self, code: &str, secrets: &Secrets) -> Result<Value, String> {
        let mut form = url::form_urlencoded::Serializer::new(String::new());
        form.extend_pairs([
            ("grant_type", "authorization_code"),
            ("code", code),
            ("redirect_uri", &secrets.redirect_uri),
            ("code_verifier", &secrets.verifier),
        ]);
        let takes_basic = match &self.protocol {
            Protocol::OpenId(openid) => openid.description(&self.client)?.takes_basic,
            other => matches!(other, Protocol::Wso2(_)),
        };
        let secret = self.client_secret.as_ref().map(Secret::expose);
        let header = secret
            .filter(|_| takes_basic)
            .map(|secret| basic(&percent_encode(&self.client_id), &percent_encode(secret)));
        if header.is_none() {
            form.append_pair("client_id", &self.client_id)
                .extend_pairs(secret.map(|secret| ("client_secret", secret)));
        }
        let headers = [("content-type", "application/x-www-form-urlencoded")]
            .into_iter()
            .chain(header.as_deref().map(|it| ("authorization", it)));
        let tokens = self.client.json(
            "POST",
            &self.endpoints()?.token,
            &headers.collect::<Vec<_>>(),
            Some(form.finish().as_bytes()),
        )?;
        let access_token = text(&tokens, "access_token").ok_or("it gave no access token")?;
        let Some(openid) = self.openid() else {
            return Ok(self.user_info(access_token)?);
        };

        let mut claims = openid.verify(
            &self.client,
            text(&tokens, "id_token").ok_or("it gave no ID token")?,
            &self.client_id,
        )?;
        if text(&claims, "nonce") != Some(&secrets.nonce)
            || text(&claims, "azp").is_some_and(|party| party != self.client_id)
        {
            return Err("the ID token was made for another sign-in".to_owned());
        }
        // Some providers keep the address and the groups out of the ID token.
        if !self.endpoints()?.user_info.is_empty()
            && let (Value::Object(more), Value::Object(known)) =
                (self.user_info(access_token)?, &mut claims)
            && more.get("sub") == known.get("sub")
        {
            more.into_iter()
                .for_each(|(name, value)| _ = known.entry(name).or_insert(value));
        }
        Ok(claims)
    }

    /// The user's claims, under the names that OpenID Connect gives them.
    pub(crate) fn user_info(&self, access_token: &str) -> Result<Value, Unanswered> {
        let (url, header) = (
            self.endpoints().map_err(Unanswered::Down)?.user_info,
            format!("Bearer {access_token}"),
        );
        let get = |url: &str| {
            self.client
                .json("GET", url, &[("authorization", &header)], None)
        };
        let claims = get(&url)?;
        if !matches!(self.protocol, Protocol::GitHub(_)) {
            return Ok(claims);
        }
        // GitHub leaves a private address out of the profile.
        let is_main = |entry: &&Value| {
            ["primary", "verified"]
                .iter()
                .all(|flag| entry.get(flag) == Some(&true.into()))
        };
        let private = || {
            get(&format!("{url}/emails"))
                .ok()?
                .as_array()?
                .iter()
                .find(is_main)?
                .get("email")
                .cloned()
        };
        Ok(
            serde_json::json!({"sub": text(&claims, "login"), "email": text(&claims, "email").map(Value::from).or_else(private)}),
        )
    }
}
